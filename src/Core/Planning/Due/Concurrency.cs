using VBackup.Core.Model.Jobs;

namespace VBackup.Core.Planning.Due;

/// <summary>
/// Which steps of one run <c>max_parallel</c> lets start together: syncs to different devices.
/// Whether two jobs share a store, data or a container is left to their locks.
/// </summary>
internal static class Concurrency
{
    public static bool MayOverlap(AgendaItem first, AgendaItem second) =>
        first.Part is SyncPart firstSync
        && second.Part is SyncPart secondSync
        && first.Destination != second.Destination
        && (first.Controller is null || first.Controller.Device != second.Controller?.Device)
        && (first.Entry.Name != second.Entry.Name || (IsPlain(firstSync) && IsPlain(secondSync)));

    /// <summary>
    /// Whether a sync only reads its sources, and needs no stopped containers, snapshot or hooks. A job's undo log has
    /// room for one set of stopped containers and one snapshot, and its hooks are written to run one after the other.
    /// </summary>
    private static bool IsPlain(SyncPart sync) =>
        !sync.Route.Pulls
        && sync.Setup is { Containers: [], HasHooks: false, Capture: CaptureMethod.Auto or CaptureMethod.Direct };
}
