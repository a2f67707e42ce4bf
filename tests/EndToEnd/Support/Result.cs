using System.Text.Json.Nodes;

namespace VBackup.Tests.EndToEnd.Support;

public sealed record Result(int ExitCode, string Output, string Errors)
{
    public string Text => Output + Errors;

    public JsonNode Json => JsonNode.Parse(Output);

    public Result Succeeds(params string[] saying) => Exits(0, saying);

    public Result Fails(params string[] saying) => Exits(3, saying);

    public Result Exits(int code, params string[] saying)
    {
        Assert.True(ExitCode == code, $"Exit code {ExitCode}, not {code}:\n{Text}");
        Assert.All(saying, words => Assert.True(Text.Contains(words, StringComparison.Ordinal), $"\"{words}\" is not in:\n{Text}"));
        return this;
    }
}
