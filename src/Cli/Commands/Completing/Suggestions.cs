using System.CommandLine;
using VBackup.Cli.Invoking;
using VBackup.Core;
using VBackup.Core.Model.Jobs;

namespace VBackup.Cli.Commands.Completing;

/// <summary>What may stand at the cursor. With none, the shells offer files.</summary>
/// <param name="parse">Parses a command line with all commands.</param>
internal sealed class Suggestions(Func<string[], ParseResult> parse)
{
    public async Task<List<string>> ForAsync(string[] before, string word)
    {
        if (word.StartsWith("--", StringComparison.Ordinal) && word.Split('=', 2) is [var flag, var value])
        {
            return (await ForAsync([.. before, flag], value)).ConvertAll(suggestion => $"{flag}={suggestion}");
        }

        var command = parse(before).CommandResult.Command;

        // Options may stand before the operation.
        var options = command is RootCommand ? Flags.Everywhere.Concat(Flags.OfVersion2) : command.Options;
        var waiting = options.Where(option => option is not Option<bool>)
            .FirstOrDefault(option => Flags.Spellings(option).Contains(before.LastOrDefault()));
        var all = before.Contains("--") ? []
            : waiting is not null ? await ValuesAsync(waiting.HelpName, before)
            : word.StartsWith('-') ? options.Where(option => !option.Hidden).Select(option => option.Name).Append("--help")
            : command.Subcommands.Select(inner => inner.Name).Concat(command.Arguments.SelectMany(argument => Choices(argument.HelpName)));
        return [.. all.Where(suggestion => suggestion.StartsWith(word, StringComparison.Ordinal)).Distinct()];
    }

    /// <summary>The help shows fixed words in lower case, and placeholders in upper.</summary>
    private static IEnumerable<string> Choices(string? helpName) => helpName?.Split('|').Where(choice => choice.Any(char.IsLower)) ?? [];

    private async Task<IEnumerable<string>> ValuesAsync(string? helpName, string[] before) =>
        helpName == Flags.Name.HelpName ? (await JobsAsync(before)).Select(entry => entry.Name)
        : helpName?.Split('|').Contains("SYNC") == true ? Choices(helpName).Concat(SyncNames(await JobsAsync(before)))
        : Choices(helpName);

    private static IEnumerable<string> SyncNames(IEnumerable<JobEntry> jobs) =>
        jobs.SelectMany(entry => entry.Job?.Syncs ?? []).Select(sync => sync.Name).OfType<string>();

    private async Task<IReadOnlyList<JobEntry>> JobsAsync(string[] before)
    {
        var words = before.SelectMany(word => word.StartsWith("--config=", StringComparison.Ordinal) ? word.Split('=', 2) : [word]);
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
