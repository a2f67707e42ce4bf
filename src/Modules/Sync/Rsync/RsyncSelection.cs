using VBackup.Core.Contracts;
using VBackup.Core.Files;
using VBackup.Core.Guarding;
using VBackup.Core.State;

namespace VBackup.Modules.Sync.Rsync;

/// <summary>What a job's rules leave of a source. Only rsync knows what they mean, so it is asked what it would send.</summary>
internal sealed class RsyncSelection(RsyncOptions options, SourceView source, StepContext step)
{
    private const string Mark = "sent:";

    private bool HasRules => options.Filter.Count + options.Exclude.Count + options.Include.Count > 0;

    public async Task<Func<RawPath, bool>?> ExclusionsAsync(CancellationToken cancel)
    {
        if (!HasRules && options.AdditionalArgs.Count == 0)
        {
            return null;
        }

        var sent = new HashSet<RawPath>();
        await AskAsync(RsyncArguments.Additional(options), (name, _) => sent.Add(RsyncLink.Unescape(name)), cancel);
        var root = RawPath.From(Path.Join(options.Folder, source.Name));
        return path => !sent.Contains(root / path);
    }

    /// <summary>Without additional_args, of which some work only with a server and would fail every sync here.</summary>
    public async Task<SourceProfile> ProfileAsync(CancellationToken cancel)
    {
        if (!HasRules)
        {
            return SourceScan.Of(source, null, cancel);
        }

        var sent = new HashSet<RawPath>();
        await AskAsync([], (name, _) => sent.Add(RsyncLink.Unescape(name)), cancel);
        var root = RawPath.From(Path.Join(options.Folder, source.Name));
        return SourceScan.Of(source, path => !sent.Contains(root / path), cancel);
    }

    private async Task AskAsync(IEnumerable<string> arguments, Action<string, long> onSent, CancellationToken cancel)
    {
        var call = RsyncLink.Call(options,
        [
            "-rlD", .. RsyncFilters.ForSending(options, options.Folder, [source]), .. arguments, "--dry-run", $"--out-format={Mark}%l %n",
            .. SourceLinks.Create([source], options.Folder, step.Scratch), step.Scratch.NewDirectory("nowhere"),
        ]).Reading(source.Directory);
        await step.Tools.RunAsync(
            call.WithEnvironment(("LC_ALL", "C")) with { TakeLine = TakeLine, GoodExitCodes = [0, RsyncLink.SomeVanished] }, cancel);

        bool TakeLine(string line)
        {
            var isSent = line.StartsWith(Mark, StringComparison.Ordinal);
            if (isSent)
            {
                var fields = line[Mark.Length..].Split(' ', 2);
                onSent(fields[1], long.TryParse(fields[0], out var size) ? size : 0);
            }

            return isSent;
        }
    }
}
