using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Containers;
using VBackup.Core.Contracts.Snapshots;
using VBackup.Core.Contracts.Sources;
using VBackup.Core.Engine.Containers;
using VBackup.Core.Model;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.Engine.Capturing;

/// <summary>
/// Finds the way with the least downtime that the setup, the module and the disks allow. It changes nothing.
/// </summary>
internal sealed class CapturePlanner(
    Settings settings, Lazy<IReadOnlyList<Configured<ISnapshotModule>>> snapshotModules)
{
    /// <param name="sources">All that the step reads. Dumps need no copy, because nothing else writes to them.</param>
    /// <param name="sizes">The sizes of the sources by name, as far as they are known.</param>
    public async Task<CapturePlan> PlanAsync(
        Job job, JobPart part, IReadOnlyList<SourceView> sources, IReadOnlyDictionary<string, SourceSize>? sizes,
        IReadOnlyList<Container> containers, StepContext step, CancellationToken cancel)
    {
        var wanted = part.Setup.Capture;
        var stopsAny = containers.Any(ContainerStopper.CanBeStopped);
        if (wanted == CaptureMethod.Direct || (wanted == CaptureMethod.Auto && !stopsAny))
        {
            return CapturePlan.Direct(stopsAny ? "setup.capture asks for it" : null);
        }

        if (part is SyncPart sync && (sync.Route.Pulls || job.Backup is not null))
        {
            return CapturePlan.Direct(
                sync.Route.Pulls ? "the sync writes to the sources" : "the sync reads only the store");
        }

        var plan = await PlanCopiesAsync(job, part, sources, sizes, containers, step, cancel);
        return plan with { HasFirstPass = wanted == CaptureMethod.Auto && part.Abilities.AllowsFirstPass };
    }

    private async Task<CapturePlan> PlanCopiesAsync(
        Job job, JobPart part, IReadOnlyList<SourceView> sources, IReadOnlyDictionary<string, SourceSize>? sizes,
        IReadOnlyList<Container> containers, StepContext step, CancellationToken cancel)
    {
        var wanted = part.Setup.Capture;
        List<SourceView> live = [.. sources.Where(source => !source.IsGenerated)];
        var places = new CapturePlaces(job.StateDirectory, live, containers);
        var standIns =
            part.Abilities.NeedsRealPaths ? new StandInRules(settings, job, part, sources, places, step) : null;
        var offers = new CopyOffers(settings, snapshotModules, part, places, standIns, step);
        var copies = new List<PlannedCopy>();
        var reasons = new List<string>();
        foreach (var (index, source) in live.Index())
        {
            SourceSize? size = sizes is not null && sizes.TryGetValue(source.Name, out var known) ? known : null;

            // The module needs the real source to tell whether its exclude patterns are why the backup is empty.
            if (size is { Files: 0 } && source.HoldsData())
            {
                return CapturePlan.Direct($"all files of {source.Directory} are excluded");
            }

            if (VolumePath.NameIn(source.Directory) is not null)
            {
                return FallBack(wanted, $"for {source.Directory}, only a helper container can read the data");
            }

            var isExcluded = await part.Abilities.ExclusionsAsync(source, step, cancel);
            var tag = CopyFolders.TagPrefix + Fingerprint.Of(job.StateDirectory, $"{index}");
            var request = new CopyRequest(source, isExcluded, size ?? default, tag, places, step);
            var choice = await ChooseAsync(offers, request, wanted, cancel);
            if (choice.Copy is not { } copy)
            {
                return FallBack(wanted, $"for {source.Directory}, {choice.Explanation}");
            }

            copies.Add(copy);
            reasons.Add($"capture {Words.Of(copy.Method)}: for {source.Directory}, {choice.Explanation}");
        }

        return new CapturePlan(copies, reasons);
    }

    /// <summary>Plans to read the sources directly, or throws if the setup demands a copy.</summary>
    private static CapturePlan FallBack(CaptureMethod wanted, string problem)
    {
        if (wanted != CaptureMethod.Auto)
        {
            throw new BackupException(
                $"setup.capture is \"{Words.Of(wanted)}\", but {problem}. With \"auto\", the next best way is taken.");
        }

        return CapturePlan.Direct(problem);
    }

    private static async Task<Choice> ChooseAsync(
        CopyOffers offers, CopyRequest request, CaptureMethod wanted, CancellationToken cancel)
    {
        CaptureMethod[] methods =
            wanted == CaptureMethod.Auto ? [CaptureMethod.Snapshot, CaptureMethod.Staged] : [wanted];
        var explanations = new List<string>();
        PlannedCopy? best = null;
        foreach (var method in methods)
        {
            var offer = method == CaptureMethod.Snapshot
                ? await offers.SnapshotAsync(request, cancel)
                : await offers.StageAsync(request, cancel);
            explanations.Add(offer.Explanation);
            if (offer.Copy is { } copy)
            {
                best = new PlannedCopy(request.Source, copy, method);
                break;
            }
        }

        return new Choice(best, string.Join("; ", explanations.Distinct()));
    }

    /// <param name="Copy">The best copy, or null if there is none.</param>
    /// <param name="Explanation">Why each better way cannot be used, and what the copy does.</param>
    private sealed record Choice(PlannedCopy? Copy, string Explanation);
}
