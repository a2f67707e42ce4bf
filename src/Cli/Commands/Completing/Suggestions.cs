using System.CommandLine;
using VBackup.Cli.Invoking;
using VBackup.Core;
using VBackup.Core.Model.Jobs;

namespace VBackup.Cli.Commands.Completing;

/// <summary>Suggests what may stand at the cursor. If there is no suggestion, the shells offer file names.</summary>
/// <param name="parse">Parses a command line with all commands.</param>
internal sealed class Suggestions(Func<string[], ParseResult> parse)
{
    public async Task<List<string>> ForAsync(string[] before, string word)
    {
        if (word.StartsWith("--", StringComparison.Ordinal) && word.Split('=', 2) is [var flag, var value])
        {
            return (await ForAsync([.. before, flag], value)).ConvertAll(suggestion => $"{flag}={suggestion}");
        }

        var all = await CandidatesAsync(before, word);
        return [.. all.Where(suggestion => suggestion.StartsWith(word, StringComparison.Ordinal)).Distinct()];
    }

    /// <summary>The help shows fixed words in lower case, and placeholders in upper.</summary>
    private static IEnumerable<string> Choices(string? helpName) =>
        helpName?.Split('|').Where(choice => choice.Any(char.IsLower)) ?? [];

    private async Task<IEnumerable<string>> CandidatesAsync(string[] before, string word)
    {
        var parsed = parse(before);
        var command = parsed.CommandResult.Command;
        if (before.Contains("--"))
        {
            return [];
        }

        // Options may stand before the command.
        var options = command is RootCommand ? Flags.Everywhere.Concat(Flags.OfVersion2) : command.Options;
        var awaitingValue = options.Where(option => option is not Option<bool>)
            .FirstOrDefault(option => Flags.Spellings(option).Contains(before.LastOrDefault()));
        if (awaitingValue is not null)
        {
            return await ValuesAsync(awaitingValue.HelpName, before);
        }

        if (word.StartsWith('-'))
        {
            return options.Where(option => !option.Hidden).Select(option => option.Name).Append("--help");
        }

        if (command is Verb { NameArgument: { } job })
        {
            var isNamed = parsed.GetResult(job)?.Tokens.Count > 0 || parsed.GetResult(Flags.Name) is not null;
            return isNamed ? [] : await ValuesAsync(job.Name, before);
        }

        var subcommands = command.Subcommands.Select(inner => inner.Name);
        return subcommands.Concat(command.Arguments.SelectMany(argument => Choices(argument.HelpName)));
    }

    private async Task<IEnumerable<string>> ValuesAsync(string? helpName, string[] before)
    {
        if (helpName == Flags.Name.HelpName)
        {
            return (await JobsAsync(before)).Select(entry => entry.Name);
        }

        var takesSyncName = helpName?.Split('|').Contains("SYNC") == true;
        return takesSyncName ? Choices(helpName).Concat(SyncNames(await JobsAsync(before))) : Choices(helpName);
    }

    private static IEnumerable<string> SyncNames(IEnumerable<JobEntry> jobs) =>
        jobs.SelectMany(entry => entry.Job?.Syncs ?? []).Select(sync => sync.Name).OfType<string>();

    private async Task<IReadOnlyList<JobEntry>> JobsAsync(string[] before)
    {
        var words = before.SelectMany(
            word => word.StartsWith("--config=", StringComparison.Ordinal) ? word.Split('=', 2) : [word]);
        string[] config = [.. words.SkipWhile(word => !Flags.Spellings(Flags.Config).Contains(word)).Take(2)];
        await using var listing = new Invocation(parse(["list", .. config]), CancellationToken.None);
        try
        {
            return listing.Loader.Load().Jobs;
        }
        catch (BackupException)
        {
            return [];
        }
    }
}
