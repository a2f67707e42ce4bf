using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Containers;
using VBackup.Core.Contracts.Sources;
using VBackup.Core.Engine.Containers;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.Engine.Capturing;

/// <summary>Finds the way with the least downtime that the setup, the module and the disks allow. It changes nothing.</summary>
internal sealed class CapturePlanner(Host host, Job job, JobPart part, StepContext step)
{
    private CaptureMethod Wanted => part.Setup.Capture;

    /// <param name="sizes">By source name, as far as they are known.</param>
    public async Task<CapturePlan> PlanAsync(
        IReadOnlyList<SourceView> sources, IReadOnlyDictionary<string, SourceSize>? sizes, IReadOnlyList<Container> containers,
        CancellationToken cancel)
    {
        var holdsAny = containers.Any(ContainerStopper.CanBeStopped);
        if (Wanted == CaptureMethod.Direct || (Wanted == CaptureMethod.Auto && !holdsAny))
        {
            return CapturePlan.Direct(holdsAny ? "setup.capture asks for it" : null);
        }

        if (part is SyncPart sync && (sync.Route.Pulls || job.Backup is not null))
        {
            return CapturePlan.Direct(sync.Route.Pulls ? "the sync writes to the sources" : "the sync reads only the store");
        }

        var offers = new CopyOffers(host, part, new CapturePlaces(job.StateDirectory, sources, containers), step);
        var (copies, reasons) = (new List<PlannedCopy>(), new List<string>());
        foreach (var (index, source) in sources.Index())
        {
            SourceSize? size = sizes?.TryGetValue(source.Name, out var known) == true ? known : null;

            // Only from the real one can the module tell whether its exclude patterns are to blame.
            if (size is { Files: 0 } && source.HoldsData())
            {
                return CapturePlan.Direct($"all files of {source.Directory} are excluded");
            }

            var (copy, words) = await ChooseAsync(offers, source, index, size ?? default, cancel);
            if (copy is null)
            {
                var problem = $"for {source.Directory}, {words}";
                return Wanted == CaptureMethod.Auto ? CapturePlan.Direct(problem) : throw new BackupException(
                    $"setup.capture is \"{Words.Of(Wanted)}\", but {problem}. With \"auto\", the next best way is taken.");
            }

            copies.Add(copy);
            reasons.Add($"capture {Words.Of(copy.Method)}: for {source.Directory}, {words}");
        }

        return new CapturePlan(copies, reasons);
    }

    /// <returns>The best copy if there is one, and in words why each better way is closed.</returns>
    private async Task<(PlannedCopy?, string)> ChooseAsync(
        CopyOffers offers, SourceView source, int index, SourceSize size, CancellationToken cancel)
    {
        if (VolumePath.NameIn(source.Directory) is not null)
        {
            return (null, "only a helper container can read the data");
        }

        var isExcluded = part.Instance is IExcluding excluding
            ? await excluding.ExclusionsAsync(source, host.Settings.NoDocker, step, cancel)
            : null;
        var subject = new CopySubject(source, isExcluded, size, CaptureFolder.Prefix + Fingerprint.Of(job.StateDirectory, $"{index}"));
        var said = new List<string>();
        foreach (var method in Wanted == CaptureMethod.Auto ? [CaptureMethod.Snapshot, CaptureMethod.Staged] : new[] { Wanted })
        {
            var offer = method == CaptureMethod.Snapshot ? await offers.SnapshotAsync(subject, cancel) : offers.Staging(subject);
            said.Add(offer.Words);
            if (offer.Copy is { } copy)
            {
                return (new PlannedCopy(source, copy, method), string.Join("; ", said.Distinct()));
            }
        }

        return (null, string.Join("; ", said.Distinct()));
    }
}
