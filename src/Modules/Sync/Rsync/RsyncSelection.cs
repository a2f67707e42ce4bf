using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Sources;
using VBackup.Core.Engine.Guarding;
using VBackup.Core.Files;

namespace VBackup.Modules.Sync.Rsync;

/// <summary>
/// What a job's rules leave of a source. Only rsync knows what the rules mean, so rsync is asked what it would send.
/// </summary>
internal sealed class RsyncSelection(RsyncOptions options, SourceView source, StepContext step)
{
    private const string Mark = "sent:";

    private bool HasRules => !source.IsFile && options.Filter.Count + options.Exclude.Count + options.Include.Count > 0;

    /// <summary>The entries of all sources that a sync sends, from the copy's folder on.</summary>
    public static async Task<List<RawPath>> ListAsync(RsyncCopy copy, bool withAdditionalArgs, CancellationToken cancel)
    {
        var options = withAdditionalArgs ? copy.Options : copy.Options with { AdditionalArgs = [] };
        var paths = new List<RawPath>();
        foreach (var source in copy.Subject.Sources)
        {
            var isExcluded = await new RsyncSelection(options, source, copy.Step).ExclusionsAsync(cancel);
            paths.AddRange(Walk(source, isExcluded ?? (_ => false), cancel));
        }

        return paths;
    }

    /// <summary>The readable entries of a source, from the copy's folder on.</summary>
    public static IEnumerable<RawPath> Walk(SourceView source, Func<RawPath, bool> skip, CancellationToken cancel)
    {
        var name = RawPath.From(source.Name);
        var own = source.OwnPaths.Select(RawPath.From).ToHashSet();
        var below = source.Files.Walk(source.Root, path => own.Contains(path) || skip(path), skipsUnreadable: true);
        foreach (var path in below.Select(entry => name / entry.Path).Prepend(name).Where(path => !path.IsEmpty))
        {
            cancel.ThrowIfCancellationRequested();
            yield return path;
        }
    }

    public async Task<Func<RawPath, bool>?> ExclusionsAsync(CancellationToken cancel) =>
        HasRules || (!source.IsFile && options.AdditionalArgs.Count > 0)
            ? await AskAsync(RsyncArguments.Additional(options), cancel)
            : null;

    /// <summary>
    /// Profiles the source without additional_args, because some of those work only with a server and would fail every
    /// sync here.
    /// </summary>
    public async Task<SourceProfile> ProfileAsync(CancellationToken cancel) =>
        SourceProfiler.Of(source, HasRules ? await AskAsync([], cancel) : null, cancel);

    /// <returns>A test for the paths of the source that rsync would not send.</returns>
    private async Task<Func<RawPath, bool>> AskAsync(IEnumerable<string> arguments, CancellationToken cancel)
    {
        var sent = new HashSet<RawPath>();
        var call = RsyncLink.Call(options,
        [
            "-rlD", .. RsyncFilters.ForSending(options, options.Folder, [source]), .. arguments, "--dry-run",
            $"--out-format={Mark}%n",
            .. SourceLinks.Create([source], options.Folder, step.Scratch.NewDirectory("links")),
            step.Scratch.NewDirectory("nowhere"),
        ]).Reading(source.Directory);
        await step.Tools.RunAsync(
            call.WithEnvironment(("LC_ALL", "C")) with
            {
                TakeLine = TakeLine,
                GoodExitCodes = [0, RsyncLink.SomeVanished],
            },
            cancel);
        var root = RawPath.From(Path.Join(options.Folder, source.Name));
        return path => !sent.Contains(root / path);

        bool TakeLine(string line)
        {
            var isSent = line.StartsWith(Mark, StringComparison.Ordinal);
            if (isSent)
            {
                sent.Add(RsyncLink.Unescape(line[Mark.Length..]));
            }

            return isSent;
        }
    }
}
