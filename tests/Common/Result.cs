using System.Text.Json.Nodes;

namespace VBackup.Tests;

/// <summary>How a command ended. A test that expects a failure has to name its cause, so that another failure cannot pass.</summary>
public sealed record Result(int ExitCode, string Output, string Errors)
{
    private const int Failure = 3, SignalBase = 128;

    public string Text => Output + Errors;

    public JsonNode Json => JsonNode.Parse(Output);

    public Result Succeeds(params string[] saying) => Ends(0, saying);

    public Result Fails(string cause, params string[] saying) => Exits(Failure, cause, saying);

    public Result Exits(int code, string cause, params string[] saying)
    {
        Assert.False(string.IsNullOrWhiteSpace(cause), "The test has to name a text that it expects.");
        return Ends(code, [cause, .. saying]);
    }

    /// <summary>Asserts that SIGKILL ended the command. A killed process prints no cause.</summary>
    public Result WasKilled(params string[] saying) => Ends(SignalBase + 9, saying);

    private Result Ends(int code, string[] saying)
    {
        Assert.True(ExitCode == code, $"Exit code {ExitCode}, not {code}:\n{Text}");
        Assert.All(saying, words => Assert.True(Text.Contains(words, StringComparison.Ordinal), $"\"{words}\" is not in:\n{Text}"));
        return this;
    }
}
