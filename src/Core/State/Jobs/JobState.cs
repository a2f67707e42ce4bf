using System.Collections.Immutable;
using VBackup.Core.Contracts.Sources;
using VBackup.Core.Jobs;
using VBackup.Core.Model.Jobs;

namespace VBackup.Core.State.Jobs;

/// <summary>What vbackup remembers of a job's earlier runs.</summary>
internal sealed record JobState
{
    // Half a day short of a week, so that the look falls on the seventh night whatever the minute.
    private static readonly TimeSpan LongestUnseen = TimeSpan.FromDays(6.5);

    public ImmutableDictionary<string, DateTimeOffset> LastBackups { get; init; } = [];

    public ImmutableDictionary<string, DateTimeOffset> LastDrills { get; init; } = [];

    public string? NewestBackup { get; init; }

    /// <summary>What the last backup covered. Null in the state of 3.0.0 and before.</summary>
    public StepScope? BackupScope { get; init; }

    /// <summary>The stamp of the newest backup. Null if that backup was made without the check for changes.</summary>
    public BackupStamp? Stamp { get; init; }

    /// <summary>Whether each source contained data at the last backup, by source name.</summary>
    public ImmutableDictionary<string, bool> HeldData { get; init; } = [];

    /// <summary>The size of each source at the last backup, by source name.</summary>
    public ImmutableDictionary<string, SourceSize> Sizes { get; init; } = [];

    /// <summary>What the guards compare the sources of the next backup with.</summary>
    public Baselines? Baselines { get; init; }

    /// <summary>
    /// Fingerprints of the public keys for which the last backup was encrypted. Null if they are not on record.
    /// </summary>
    public ImmutableList<string>? Recipients { get; init; }

    /// <summary>All that the guards forbid at present, in the store and at the destinations.</summary>
    public ImmutableList<Hold> Holds { get; init; } = [];

    /// <summary>
    /// The times at which backups in the store and its copies were made of sources that looked wrong.
    /// </summary>
    public ImmutableList<SuspectPeriod> SuspectPeriods { get; init; } = [];

    /// <summary>When a whole backup was last restored into the job's sources.</summary>
    public DateTimeOffset? LastRestore { get; init; }

    public ImmutableList<Hold> StoreHolds => Holds.FindAll(hold => hold.Destination is null);

    public ImmutableList<SyncRecord> Syncs { get; init; } = [];

    public bool HasBackups => !LastBackups.IsEmpty || NewestBackup is not null;

    /// <summary>The record of a sync. An empty record if the destination has none yet.</summary>
    public SyncRecord Of(SyncPart sync) => Find(sync) ?? new SyncRecord(sync.Route.Remote, [], []);

    public SyncRecord? Find(SyncPart sync) =>
        Syncs.Find(record =>
            record.Destination == sync.Route.Remote || record.Place == sync.Route.Remote || record.Destination is null);

    /// <summary>
    /// Whether the store has a backup that a sync has yet to send. Ids are compared because they stay right when the
    /// clock is wrong. Times are compared too, for the backups that 2.x made.
    /// </summary>
    public bool HasUnsentBackup(SyncPart sync) =>
        NewestBackup != Of(sync).SentBackup || Latest(LastBackups) > (LastSuccess(sync) ?? DateTimeOffset.MinValue);

    /// <summary>The holds on the place of a backup or a sync.</summary>
    public ImmutableList<Hold> HoldsOn(JobPart part) => part is SyncPart sync
        ? Holds.FindAll(hold =>
            hold.Destination is { } place && (place == sync.Route.Remote || place == Find(sync)?.Destination))
        : StoreHolds;

    public bool IsHeld(JobPart part, HoldCause cause) => HoldsOn(part).Exists(hold => hold.Cause == cause);

    public DateTimeOffset? LastRun(JobPart part, Frame frame) =>
        Times(part).TryGetValue(frame.Identifier, out var time) ? time : null;

    public DateTimeOffset? LastSuccess(JobPart part) => Latest(Times(part));

    /// <summary>
    /// When a step's place was last known to hold the present data: at its last success, or when a later check found
    /// that the sources had not changed since.
    /// </summary>
    public DateTimeOffset? LastUpToDate(JobPart part)
    {
        var success = LastSuccess(part);
        var hasNewestBackup = part is BackupPart || (part is SyncPart sync && !HasUnsentBackup(sync));
        if (!hasNewestBackup || !(Stamp?.Confirmed > success))
        {
            return success;
        }

        return part is SyncPart copy && IsCopyUnseenTooLong(copy) ? success + LongestUnseen : Stamp.Confirmed;
    }

    /// <summary>
    /// Whether a copy has counted as up to date for so long that its sync has to look at it, although there is no new
    /// backup. The copy may be gone.
    /// </summary>
    public bool IsCopyUnseenTooLong(SyncPart sync) => Stamp?.Confirmed - LastSuccess(sync) >= LongestUnseen;

    /// <summary>
    /// Says what has changed in the config, so that a step's last success no longer counts. Null if it counts, as does
    /// a success whose scope is not on record. The guards go by the last success either way.
    /// </summary>
    public string? ScopeChange(Job job, JobPart part) =>
        RecordedScope(part) is { } recorded ? StepScope.Of(job, part).ChangeSince(recorded) : null;

    /// <summary>What a step's last success covered. Null if that is not on record.</summary>
    public StepScope? RecordedScope(JobPart part) => part switch
    {
        SyncPart sync => Of(sync).Scope,
        BackupPart => BackupScope,
        _ => null,
    };

    /// <summary>Records the scope of a step that has succeeded. A drill of another scope has proven nothing.</summary>
    public JobState WithScope(Job job, JobPart part)
    {
        var scope = StepScope.Of(job, part, ofStore: BackupScope);
        return part is SyncPart sync
            ? With(sync, record => record with { Scope = scope })
            : this with { BackupScope = scope, LastDrills = ScopeChange(job, part) is null ? LastDrills : [] };
    }

    /// <summary>When a drill last restored the job.</summary>
    public DateTimeOffset? LastProven => Latest(LastDrills);

    /// <summary>Replaces the holds on the place of a backup or a sync.</summary>
    public JobState WithHolds(JobPart part, IEnumerable<Hold> holds)
    {
        var placed = holds.Select(hold => hold with { Destination = (part as SyncPart)?.Route.Remote });
        return this with { Holds = Holds.RemoveRange(HoldsOn(part)).AddRange(placed) };
    }

    /// <summary>Adds a hold, in place of an earlier one with the same cause.</summary>
    public JobState WithHold(JobPart part, Hold hold)
    {
        var otherHolds = WithoutHold(part, hold.Cause).HoldsOn(part);
        return WithHolds(part, [.. otherHolds, hold]);
    }

    public JobState WithoutHold(JobPart part, HoldCause cause) =>
        WithHolds(part, HoldsOn(part).Where(hold => hold.Cause != cause));

    public JobState WithBackup(IEnumerable<Frame> frames, DateTimeOffset time, string id) => this with
    {
        LastBackups = LastBackups.SetItems(frames.Select(frame => KeyValuePair.Create(frame.Identifier, time))),
        NewestBackup = id,
        Stamp = null,
        Holds = Holds.RemoveAll(hold => hold.Cause == HoldCause.Unfinished),
    };

    public JobState WithDrill(Frame frame, DateTimeOffset time) =>
        this with { LastDrills = LastDrills.Clear().Add(frame.Identifier, time) };

    public JobState WithSync(SyncPart sync, DateTimeOffset time) => With(sync, record => record with
    {
        LastRuns = record.LastRuns.SetItem(sync.Frame.Identifier, time),
        SentBackup = NewestBackup,
    });

    /// <summary>Changes a sync's record, and files it and its holds under the sync's present destination.</summary>
    public JobState With(SyncPart sync, Func<SyncRecord, SyncRecord> change)
    {
        var withMovedHolds = WithHolds(sync, HoldsOn(sync));
        var record = Of(sync);
        var changed = change(record) with { Destination = sync.Route.Remote };
        return withMovedHolds with { Syncs = Syncs.Remove(record).Add(changed) };
    }

    private static DateTimeOffset? Latest(ImmutableDictionary<string, DateTimeOffset> times) =>
        times.Values.Max(time => (DateTimeOffset?)time);

    private ImmutableDictionary<string, DateTimeOffset> Times(JobPart part) => part switch
    {
        SyncPart sync => Of(sync).LastRuns,
        DrillPart => LastDrills,
        _ => LastBackups,
    };
}
