using VBackup.Core.Contracts.Containers;
using VBackup.Core.Contracts.Snapshots;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.Planning.Due;

/// <summary>
/// Which steps may run side by side: only syncs, to different devices, that cannot get in each other's way.
/// </summary>
internal static class Concurrency
{
    private const int ShortestId = 12;

    /// <summary>
    /// The first of the waiting items that may start now. No item overtakes another that it could not run beside.
    /// </summary>
    public static AgendaItem? Next(IReadOnlyList<AgendaItem> waiting, IReadOnlyCollection<AgendaItem> running) =>
        waiting
            .TakeWhile((item, index) => index == 0 || (item.Part is SyncPart && waiting[index - 1].Part is SyncPart))
            .Where((item, index) => running.Concat(waiting.Take(index)).All(other => MayOverlap(item, other)))
            .FirstOrDefault();

    public static bool MayOverlap(AgendaItem first, AgendaItem second) =>
        first is { Entry.Job: { } firstJob, Part: SyncPart firstSync }
        && second is { Entry.Job: { } secondJob, Part: SyncPart secondSync }
        && first.Destination != second.Destination
        && (first.Controller is null || first.Controller.Device != second.Controller?.Device)
        && !WritesWhatIsRead(firstJob, firstSync, secondJob)
        && !WritesWhatIsRead(secondJob, secondSync, firstJob)
        && (firstJob.Name == secondJob.Name
            ? NeedsNoSetup(firstSync) && NeedsNoSetup(secondSync)
            : !ShareStore(firstJob, secondJob) && !MayShareContainer(firstJob, secondJob));

    /// <summary>
    /// Whether a sync needs no stopped containers, snapshot or hooks. A job's undo log has room for one set of stopped
    /// containers and one snapshot, and its hooks are written to run one after the other.
    /// </summary>
    private static bool NeedsNoSetup(SyncPart sync) =>
        sync.Setup is { Containers: [], HasHooks: false, Capture: CaptureMethod.Auto or CaptureMethod.Direct };

    private static bool ShareStore(Job first, Job second) =>
        first.Backup is not null && second.Backup is not null && Overlap(first.Store.Directory, second.Store.Directory);

    /// <summary>
    /// Only Docker could tell what "auto", a label or an id stands for, and the answer may change. So such a name is
    /// taken to match every container.
    /// </summary>
    private static bool MayShareContainer(Job first, Job second) =>
        Containers(first).Any(
            one => Containers(second).Any(other => one == other || NeedsLookup(one) || NeedsLookup(other)));

    private static IEnumerable<string> Containers(Job job) =>
        job.Parts.SelectMany(part => part.Setup.NamedContainers).Select(name => name.TrimStart('/'));

    private static bool NeedsLookup(string container) =>
        ContainerNames.IsGroup(container)
        || (container.Length >= ShortestId && container.All(char.IsAsciiHexDigitLower));

    private static bool WritesWhatIsRead(Job writer, SyncPart sync, Job reader)
    {
        var written = sync.Route switch
        {
            { Pulls: true } => writer.Sources.Select(source => source.Location),
            { LocalDirectory: { } folder } when writer.Name != reader.Name => [folder],
            _ => [],
        };
        var read = reader.Backup is null ? reader.Sources.Select(source => source.Location) : [reader.Store.Directory];
        return written.Any(path => read.Any(other => Overlap(path, other)))
            || (MaySnapshot(writer, sync)
                && read.Any(path => path.StartsWith('/') && CopyFolders.MayLieIn(Paths.Real(path))));
    }

    private static bool MaySnapshot(Job job, SyncPart sync) =>
        job.Backup is null
        && sync.Setup is { Capture: CaptureMethod.Snapshot } or { Capture: CaptureMethod.Auto, Containers: [_, ..] };

    private static bool Overlap(string first, string second) =>
        first.StartsWith('/') && second.StartsWith('/')
            ? Paths.Overlap(Paths.Real(first), Paths.Real(second))
            : first == second;
}
