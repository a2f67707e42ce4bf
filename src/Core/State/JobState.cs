using System.Collections.Immutable;
using VBackup.Core.Jobs;

namespace VBackup.Core.State;

/// <summary>What earlier runs of a job left to remember.</summary>
internal sealed record JobState
{
    public ImmutableDictionary<string, DateTimeOffset> LastBackups { get; init; } = [];

    public ImmutableDictionary<string, DateTimeOffset> LastDrills { get; init; } = [];

    public string? NewestBackup { get; init; }

    /// <summary>Whether a backup into a repository was begun, and not both committed and pruned. The repository may be the cause.</summary>
    public bool BackupFailed { get; init; }

    /// <summary>How often the store was started afresh.</summary>
    public int StoreLosses { get; init; }

    /// <summary>By source name, whether it held data at the last backup.</summary>
    public ImmutableDictionary<string, bool> HeldData { get; init; } = [];

    /// <summary>By source name, its size at the last backup.</summary>
    public ImmutableDictionary<string, Tally> Sizes { get; init; } = [];

    public Caution? Caution { get; init; }

    /// <summary>The places of the repositories in which a check has found damage, and no later one found none.</summary>
    public ImmutableList<string> DamagedRepositories { get; init; } = [];

    public ImmutableList<SyncRecord> Syncs { get; init; } = [];

    public bool HasBackups => !LastBackups.IsEmpty || NewestBackup is not null;

    /// <summary>An empty record for a destination that has none.</summary>
    public SyncRecord Of(SyncPart sync) => Find(sync) ?? new SyncRecord(sync.Route.Remote, [], []);

    public SyncRecord? Find(SyncPart sync) =>
        Syncs.Find(record => record.Destination == sync.Route.Remote || record.Place == sync.Route.Remote || record.Destination is null);

    /// <summary>Ids stay right when the clock does not. The times cover backups that 2.x made.</summary>
    public bool HasUnsentBackup(SyncPart sync) =>
        NewestBackup != Of(sync).SentBackup || Latest(LastBackups) > (LastSuccess(sync) ?? DateTimeOffset.MinValue);

    /// <summary>Whether the store was started afresh since this sync last ran.</summary>
    public bool StoreWasLost(SyncPart sync) => Of(sync).StoreLosses != StoreLosses;

    public DateTimeOffset? LastRun(JobPart part, Frame frame) => Times(part).TryGetValue(frame.Identifier, out var time) ? time : null;

    public DateTimeOffset? LastSuccess(JobPart part) => Latest(Times(part));

    /// <summary>When a drill last restored the job.</summary>
    public DateTimeOffset? LastProven => Latest(LastDrills);

    public JobState WithDamage(string repository, bool isDamaged) =>
        this with { DamagedRepositories = DamagedRepositories.Remove(repository).AddRange(isDamaged ? [repository] : []) };

    public JobState WithBackup(IEnumerable<Frame> frames, DateTimeOffset time, string id) => this with
    {
        LastBackups = LastBackups.SetItems(frames.Select(frame => KeyValuePair.Create(frame.Identifier, time))),
        NewestBackup = id,
        BackupFailed = false,
    };

    public JobState WithDrill(Frame frame, DateTimeOffset time) =>
        this with { LastDrills = LastDrills.Clear().Add(frame.Identifier, time) };

    public JobState WithSync(SyncPart sync, DateTimeOffset time) =>
        With(sync, record => record with { LastRuns = record.LastRuns.SetItem(sync.Frame.Identifier, time), SentBackup = NewestBackup });

    /// <summary>Changes a sync's record. From then on, it has taken note of every loss of the store.</summary>
    public JobState With(SyncPart sync, Func<SyncRecord, SyncRecord> change) => this with
    {
        Syncs = Syncs.Remove(Of(sync)).Add(change(Of(sync)) with { Destination = sync.Route.Remote, StoreLosses = StoreLosses }),
    };

    private static DateTimeOffset? Latest(ImmutableDictionary<string, DateTimeOffset> times) =>
        times.Values.Max(time => (DateTimeOffset?)time);

    private ImmutableDictionary<string, DateTimeOffset> Times(JobPart part) => part switch
    {
        SyncPart sync => Of(sync).LastRuns,
        DrillPart => LastDrills,
        _ => LastBackups,
    };
}
