using System.Collections.Immutable;
using System.Text.Json.Serialization.Metadata;
using Serilog;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Platform.JsonFiles;

namespace VBackup.Core.State.Jobs;

/// <summary>
/// Keeps a <see cref="JobState"/> in two files: <c>savedata.json</c> exactly as 2.x has it,
/// and the rest in <c>state.json</c>.
/// </summary>
internal sealed class StateStore(ILogger log)
{
    private readonly HashSet<string> _reportedDamage = [];

    // A job's syncs may run side by side.
    private readonly Lock _gate = new();

    public void Change(Job job, Func<JobState, JobState> change)
    {
        using var scope = _gate.EnterScope();
        Save(job, change(Load(job)));
    }

    public JobState Load(Job job)
    {
        using var scope = _gate.EnterScope();
        var (savedata, savedataIsDamaged) = ReadOrWarn(job.SavedataFile, StateJson.Default.Savedata);
        var (stored, storedIsDamaged) = ReadOrWarn(StateFileIn(job.StateDirectory), StateJson.Default.StoredJobState);
        var isLost = storedIsDamaged || (savedataIsDamaged && stored is null);
        var holds = stored is null ? [] : HoldsIn(stored, job.StateDirectory);
        if (isLost)
        {
            holds = holds.Add(new Hold(HoldCause.Distrusted, "the job's state was damaged"))
                .AddRange(job.Syncs.Select(sync => StandardHolds.NotCompared(sync.Route.Remote)));
        }

        return new JobState
        {
            LastBackups = Times(savedata?.Lastsave, stored?.LastBackups),
            LastDrills = stored?.LastDrills ?? [],
            NewestBackup = stored?.NewestBackup,
            BackupScope = stored?.BackupScope,
            Stamp = stored?.Stamp,
            HeldData = stored?.HeldData ?? [],
            Sizes = stored?.Sizes ?? [],
            Baselines = stored?.Baselines,
            Recipients = stored?.Recipients,
            SuspectPeriods = stored?.SuspectPeriods ?? [],
            LastRestore = stored?.LastRestore,
            Holds =
            [
                .. holds.SelectMany(hold => OnPlacesOf(job, hold)).DistinctBy(hold => (hold.Cause, hold.Destination)),
            ],
            Syncs = SyncRecords(),
        };

        ImmutableList<SyncRecord> SyncRecords()
        {
            var records = stored?.Syncs;
            if (records is [{ Destination: not null } first, ..])
            {
                return records.SetItem(0, first with { LastRuns = Times(savedata?.Lastsync, first.LastRuns) });
            }

            // 2.x does not say where it synced to. With several syncs, that cannot be guessed.
            if (records is null or [_] && job.Syncs.Count == 1)
            {
                var times = Times(savedata?.Lastsync, null);
                return times.IsEmpty ? [] : [new SyncRecord(Destination: null, times, [])];
            }

            return [];
        }

        ImmutableDictionary<string, DateTimeOffset> Times(
            Dictionary<string, Savedata.Stamp?>? stamps, ImmutableDictionary<string, DateTimeOffset>? exact) =>
            savedataIsDamaged ? exact ?? [] : MergeTimes(stamps, exact);
    }

    public void Save(Job job, JobState state)
    {
        using var scope = _gate.EnterScope();

        // state.json is written first. On its own, savedata.json would pass for state from 2.x,
        // whose destination is trusted.
        SaveAllButTimes(job, state);

        var nextBackups = (job.Backup?.Frames ?? [])
            .Where(frame => state.LastBackups.ContainsKey(frame.Identifier))
            .ToDictionary(frame => frame.Identifier, frame => state.LastBackups[frame.Identifier] + frame.Interval);
        var lastSyncs = SyncsOf(job, state).FirstOrDefault()?.LastRuns ?? [];
        var savedata = new Savedata(Stamps(state.LastBackups), Stamps(nextBackups), Stamps(lastSyncs));
        Replace(job.SavedataFile, savedata, StateJson.Default.Savedata);
    }

    /// <summary>
    /// Writes only <c>state.json</c>. <c>savedata.json</c> is left alone, because it may lie in a store that is not
    /// mounted.
    /// </summary>
    public void SaveAllButTimes(Job job, JobState state)
    {
        using var scope = _gate.EnterScope();

        // Once the job no longer syncs to a destination, the holds on it are dropped with its record.
        // Holds for damage stay.
        var current = job.Parts.SelectMany(state.HoldsOn).ToHashSet();
        var holds = state.Holds.FindAll(hold => current.Contains(hold) || hold.Cause == HoldCause.Damaged);
        var stored = new StoredJobState(
            StateFile.Format, state.LastBackups, state.HeldData, SyncsOf(job, state), state.NewestBackup, state.Sizes,
            state.LastDrills, holds, state.Baselines, state.Recipients, state.SuspectPeriods, state.LastRestore,
            state.BackupScope, state.Stamp);
        Replace(StateFileIn(job.StateDirectory), stored, StateJson.Default.StoredJobState);
    }

    /// <summary>
    /// Keeps a job's backups and remote copies as they are, until the user accepts. It needs no job file.
    /// </summary>
    public static void Distrust(string stateDirectory, string reason)
    {
        var file = StateFileIn(stateDirectory);
        var stored = Read(file, StateJson.Default.StoredJobState).Content
            ?? new StoredJobState(StateFile.Format, [], [], [], Holds: []);

        // Loading keeps the first hold of each cause,
        // so the new hold replaces an earlier hold that covers fewer backups.
        var holds = HoldsIn(stored, stateDirectory)
            .Insert(0, new Hold(HoldCause.Distrusted, reason, StandardHolds.Everywhere));
        Replace(file, stored with { Holds = holds }, StateJson.Default.StoredJobState);
    }

    private static ImmutableList<Hold> HoldsIn(StoredJobState stored, string stateDirectory)
    {
        if (stored.Holds is not null)
        {
            return stored.Holds;
        }

        var flags = Read(StateFileIn(stateDirectory), GuardJson.Default.GuardFlags).Content;
        return flags is null
            ? [new Hold(HoldCause.Distrusted, "the job's state was damaged", StandardHolds.Everywhere)]
            : [.. flags.ToHolds()];
    }

    /// <summary>Puts a hold that was stored without the job's file at hand on the places that it means.</summary>
    private static IEnumerable<Hold> OnPlacesOf(Job job, Hold hold)
    {
        if (hold.Destination == StandardHolds.Everywhere)
        {
            var parts = hold.Cause == HoldCause.Distrusted ? job.Parts : job.Syncs;
            return parts.Select(part => hold with { Destination = (part as SyncPart)?.Route.Remote });
        }

        return [hold.Destination == job.Store.Directory ? hold with { Destination = null } : hold];
    }

    private static string StateFileIn(string stateDirectory) => Path.Join(stateDirectory, "state.json");

    /// <summary>
    /// The records of the job's present syncs, in the job's order. <c>savedata.json</c> has room only for the first.
    /// </summary>
    private static ImmutableList<SyncRecord> SyncsOf(Job job, JobState state) =>
        [.. job.Syncs.Select(state.Find).OfType<SyncRecord>()];

    private static (T? Content, bool IsDamaged) Read<T>(string path, JsonTypeInfo<T> shape)
        where T : class
    {
        try
        {
            return (StateFile.Read(path, shape), false);
        }
        catch (InvalidDataException)
        {
            return (null, true);
        }
    }

    private static void Replace<T>(string path, T content, JsonTypeInfo<T> shape)
        where T : class
    {
        if (Read(path, shape).IsDamaged)
        {
            StateFile.CopyAside(path);
        }

        StateFile.Write(path, content, shape);
    }

    /// <summary>
    /// Takes the times from <c>savedata.json</c>, which is authoritative. <c>state.json</c> only adds the fraction of
    /// the second, which checks need to compare with file times.
    /// </summary>
    private static ImmutableDictionary<string, DateTimeOffset> MergeTimes(
        Dictionary<string, Savedata.Stamp?>? stamps, ImmutableDictionary<string, DateTimeOffset>? exact)
    {
        return (stamps ?? [])
            .Where(entry => entry.Value is { Timestamp: >= 0 and <= Savedata.Stamp.Latest })
            .ToImmutableDictionary(entry => entry.Key, entry => TimeOf(entry.Key, entry.Value!.Timestamp));

        DateTimeOffset TimeOf(string frame, long seconds) =>
            exact is not null && exact.TryGetValue(frame, out var time) && time.ToUnixTimeSeconds() == seconds
                ? time
                : DateTimeOffset.FromUnixTimeSeconds(seconds);
    }

    private static Dictionary<string, Savedata.Stamp?> Stamps(
        IEnumerable<KeyValuePair<string, DateTimeOffset>> times) =>
        times.OrderBy(entry => entry.Key, StringComparer.Ordinal).ToDictionary(
            entry => entry.Key,
            Savedata.Stamp? (entry) => new(
                entry.Value.ToUnixTimeSeconds(), entry.Value.ToLocalTime().ToString("yyyy-MM-dd HH:mm:ss")));

    private (T? Content, bool IsDamaged) ReadOrWarn<T>(string path, JsonTypeInfo<T> shape)
        where T : class
    {
        var read = Read(path, shape);
        if (read.IsDamaged && _reportedDamage.Add(path))
        {
            log.Warning(
                "{Path:l} is damaged. What else is on record is used, and the next success sets it aside as .damaged.",
                path);
        }

        return read;
    }
}
