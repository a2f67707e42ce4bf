using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Steps;
using VBackup.Core.Jobs;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.Planning.Due;

/// <summary>
/// A step to decide on. It has no part if the job is broken, or was named but lacks the part asked for.
/// </summary>
internal sealed class AgendaItem(JobEntry entry, StepKind kind, JobPart? part)
{
    private string? _destination;

    public JobEntry Entry => entry;

    public StepKind Kind => kind;

    public JobPart? Part => part;

    /// <summary>For a sync, the server or the disk that it goes to. The disk is not touched, as it may hang.</summary>
    public string? Destination => _destination ??= FindDestination();

    public StepId Id => new(Entry.Name, Kind, Part?.Name);

    public IController? Controller => (Part as SyncPart)?.Controller?.Instance;

    public string MissingPart => $"the job has no {Words.Of(Kind)}";

    private string? FindDestination() => (Part as SyncPart)?.Route switch
    {
        null => null,
        { LocalDirectory: { } folder } => MountPoint.Holding(folder).Path,
        var route => route.Address.TrimStart('/').Split('/')[0],
    };
}

/// <summary>
/// The order of a run: broken jobs, then all backups, the drills, and the syncs, grouped by device.
/// Syncs that may wake a device go first, so that the others find that device turned on.
/// </summary>
internal static class Agenda
{
    public static List<AgendaItem> Of(IReadOnlyList<JobEntry> entries, RunRequest request)
    {
        RequireNamedSync(entries, request);
        var named = request.JobName is not null;
        var jobs = entries.Where(
            entry => entry.Job is { } job && (named || job.Manual || request.Manual != ManualJobs.Only));
        return
        [
            .. entries.Where(entry => entry.Job is null).Select(entry => new AgendaItem(entry, StepKind.Config, null)),
            .. Steps(Operation.Backup, StepKind.Backup),
            .. Steps(Operation.Backup, StepKind.Drill).Where(item => item.Part is not null),
            .. Steps(Operation.Sync, StepKind.Sync)
                .Where(item => request.SyncName is null || item.Part?.IsNamed(request.SyncName) == true)
                .GroupBy(item => item.Controller?.Device)
                .OrderBy(device => device.Key is not null)
                .SelectMany(device => device.OrderBy(
                    item => (item.Part as SyncPart)?.Controller?.Abilities.Waking is { MayWake: false })),
        ];

        IEnumerable<AgendaItem> Steps(Operation operation, StepKind kind) =>
            jobs.SelectMany(entry => entry.Job!.PartsAndDrill.Where(part => part.Kind == kind)
                    .DefaultIfEmpty()
                    .Select(part => new AgendaItem(entry, kind, part)))
                .Where(item => request.Operation == operation
                    ? item.Part is not null || named
                    : request.Operation == Operation.Run && item.Part is not null);
    }

    public static void RequireNamedSync(IReadOnlyList<JobEntry> entries, RunRequest request)
    {
        // A broken job may be the one that has the sync.
        if (request.SyncName is { } name
            && !entries.Any(entry => entry.Job is null || entry.Job.Syncs.Any(sync => sync.IsNamed(name))))
        {
            throw new UsageException($"there is no sync \"{name}\". `vbackup list` shows their names.");
        }
    }
}
