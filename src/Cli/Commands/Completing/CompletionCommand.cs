using System.CommandLine;
using VBackup.Cli.Invoking;
using VBackup.Core;

namespace VBackup.Cli.Commands.Completing;

internal static class CompletionCommand
{
    private static readonly Argument<Shell> Kind =
        new("SHELL") { Description = "The shell", HelpName = "bash|zsh|fish" };

    /// <summary>
    /// The completion scripts pass the words that are typed so far. The last word is to be completed.
    /// </summary>
    private static readonly Argument<string[]> Typed = new("WORDS") { Hidden = true, Arity = ArgumentArity.ZeroOrMore };

    private enum Shell
    {
        Bash,
        Zsh,
        Fish,
    }

    /// <param name="parse">Parses a command line with all commands.</param>
    public static Command Create(Func<string[], ParseResult> parse) => new Verb(
        "completion", "Print the script that completes commands, flags and job names", [],
        invocation => ExecuteAsync(invocation, new Suggestions(parse)))
    {
        Arguments = { Kind, Typed },
        Examples =
        [
            "completion bash > ~/.local/share/bash-completion/completions/vbackup",
            "completion zsh > /usr/local/share/zsh/site-functions/_vbackup",
            "completion fish > ~/.config/fish/completions/vbackup.fish",
        ],
    }.WithoutJson();

    private static async Task<int> ExecuteAsync(Invocation invocation, Suggestions suggestions)
    {
        if (invocation.Find(Typed) is [.. var before, var word])
        {
            foreach (var suggestion in await suggestions.ForAsync(before, word))
            {
                invocation.Screen.WriteResult(suggestion);
            }

            return ExitCode.Success;
        }

        await using var script = typeof(CompletionCommand).Assembly
            .GetManifestResourceStream($"vbackup.{Words.Of(invocation.Get(Kind))}")!;
        await script.CopyToAsync(Console.OpenStandardOutput(), invocation.Cancel);
        return ExitCode.Success;
    }
}
