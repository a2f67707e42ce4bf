using System.Collections.Immutable;
using System.Text.Json.Serialization.Metadata;
using Serilog;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Platform.JsonFiles;

namespace VBackup.Core.State.Jobs;

/// <summary>
/// Keeps a <see cref="JobState"/> in two files: <c>savedata.json</c> exactly as 2.x has it, and the rest in <c>state.json</c>.
/// </summary>
internal sealed class StateStore(ILogger log)
{
    private readonly HashSet<string> _reportedDamage = [];

    // A job's syncs may run side by side.
    private readonly Lock _gate = new();

    public void Change(Job job, Func<JobState, JobState> change)
    {
        using var turn = _gate.EnterScope();
        Save(job, change(Load(job)));
    }

    public JobState Load(Job job)
    {
        using var turn = _gate.EnterScope();
        var (savedata, savedataIsDamaged) = ReadOrWarn(job.SavedataFile, StateJson.Default.Savedata);
        var (extra, extraIsDamaged) = ReadOrWarn(ExtraFile(job.StateDirectory), StateJson.Default.StoredJobState);
        var isLost = extraIsDamaged || (savedataIsDamaged && extra is null);
        var holds = extra is null ? [] : HoldsIn(extra, job.StateDirectory);
        if (isLost)
        {
            holds = holds.Add(new Hold(HoldCause.Distrusted, "the job's state was damaged"))
                .AddRange(job.Syncs.Select(sync => StandardHolds.NotCompared(sync.Route.Remote)));
        }

        return new JobState
        {
            LastBackups = Times(savedata?.Lastsave, extra?.LastBackups),
            LastDrills = extra?.LastDrills ?? [],
            NewestBackup = extra?.NewestBackup,
            HeldData = extra?.HeldData ?? [],
            Sizes = extra?.Sizes ?? [],
            Baselines = extra?.Baselines,
            Recipients = extra?.Recipients,
            SuspectPeriods = extra?.SuspectPeriods ?? [],
            LastRestore = extra?.LastRestore,
            Holds = [.. holds.SelectMany(hold => OnPlacesOf(job, hold)).DistinctBy(hold => (hold.Cause, hold.Destination))],
            Syncs = extra?.Syncs switch
            {
                [{ Destination: not null } first, ..] and var all =>
                    all.SetItem(0, first with { LastRuns = Times(savedata?.Lastsync, first.LastRuns) }),

                // 2.x does not say where it synced to. With several syncs, that cannot be guessed.
                null or [_] when job.Syncs.Count == 1 && Times(savedata?.Lastsync, null) is { IsEmpty: false } times =>
                    [new SyncRecord(Destination: null, times, [])],
                _ => [],
            },
        };

        ImmutableDictionary<string, DateTimeOffset> Times(
            Dictionary<string, Savedata.Stamp?>? stamps, ImmutableDictionary<string, DateTimeOffset>? exact) =>
            savedataIsDamaged ? exact ?? [] : Refine(stamps, exact);
    }

    public void Save(Job job, JobState state)
    {
        using var turn = _gate.EnterScope();

        // First, because times without the rest would pass for state from 2.x, whose destination is trusted.
        SaveAllButTimes(job, state);

        var nextBackups = (job.Backup?.Frames ?? [])
            .Where(frame => state.LastBackups.ContainsKey(frame.Identifier))
            .ToDictionary(frame => frame.Identifier, frame => state.LastBackups[frame.Identifier] + frame.Interval);
        Replace(
            job.SavedataFile,
            new Savedata(Stamps(state.LastBackups), Stamps(nextBackups), Stamps(SyncsOf(job, state).FirstOrDefault()?.LastRuns ?? [])),
            StateJson.Default.Savedata);
    }

    /// <summary>It leaves 2.x's file alone, which may lie in a store that is not mounted.</summary>
    public void SaveAllButTimes(Job job, JobState state)
    {
        using var turn = _gate.EnterScope();

        // The holds on a destination go with its record, once the job no longer syncs to it. Damage stays on record.
        var current = job.Parts.SelectMany(state.HoldsOn).ToHashSet();
        var holds = state.Holds.FindAll(hold => current.Contains(hold) || hold.Cause == HoldCause.Damaged);
        var extra = new StoredJobState(
            StateFile.Format, state.LastBackups, state.HeldData, SyncsOf(job, state), state.NewestBackup, state.Sizes, state.LastDrills,
            holds, state.Baselines, state.Recipients, state.SuspectPeriods, state.LastRestore);
        Replace(ExtraFile(job.StateDirectory), extra, StateJson.Default.StoredJobState);
    }

    /// <summary>Keeps a job's backups and remote copies as they are, until the user accepts. It needs no job file.</summary>
    public static void Distrust(string stateDirectory, string reason)
    {
        var file = ExtraFile(stateDirectory);
        var extra = Read(file, StateJson.Default.StoredJobState).Content ?? new StoredJobState(StateFile.Format, [], [], [], Holds: []);

        // The new hold comes first, where it takes the place of an earlier one that holds fewer backups.
        var holds = HoldsIn(extra, stateDirectory).Insert(0, new Hold(HoldCause.Distrusted, reason, StandardHolds.Everywhere));
        Replace(file, extra with { Holds = holds }, StateJson.Default.StoredJobState);
    }

    private static ImmutableList<Hold> HoldsIn(StoredJobState extra, string stateDirectory)
    {
        if (extra.Holds is not null)
        {
            return extra.Holds;
        }

        var flags = Read(ExtraFile(stateDirectory), GuardJson.Default.GuardFlags).Content;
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

    private static string ExtraFile(string stateDirectory) => Path.Join(stateDirectory, "state.json");

    /// <summary>In the order of the job's syncs, and without those that it no longer has. 2.x's file has room for the first.</summary>
    private static ImmutableList<SyncRecord> SyncsOf(Job job, JobState state) => [.. job.Syncs.Select(state.Find).OfType<SyncRecord>()];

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

    /// <summary>2.x's file rules. Ours only adds the fraction of the second, which checks need to compare with file times.</summary>
    private static ImmutableDictionary<string, DateTimeOffset> Refine(
        Dictionary<string, Savedata.Stamp?>? stamps, ImmutableDictionary<string, DateTimeOffset>? exact) =>
        (stamps ?? []).Where(entry => entry.Value is { Timestamp: >= 0 and <= Savedata.Stamp.Latest }).ToImmutableDictionary(
            entry => entry.Key,
            entry => exact is not null && exact.TryGetValue(entry.Key, out var time) && time.ToUnixTimeSeconds() == entry.Value!.Timestamp
                ? time
                : DateTimeOffset.FromUnixTimeSeconds(entry.Value!.Timestamp));

    private static Dictionary<string, Savedata.Stamp?> Stamps(IEnumerable<KeyValuePair<string, DateTimeOffset>> times) =>
        times.OrderBy(entry => entry.Key, StringComparer.Ordinal).ToDictionary(
            entry => entry.Key,
            Savedata.Stamp? (entry) => new(entry.Value.ToUnixTimeSeconds(), entry.Value.ToLocalTime().ToString("yyyy-MM-dd HH:mm:ss")));

    private (T? Content, bool IsDamaged) ReadOrWarn<T>(string path, JsonTypeInfo<T> shape)
        where T : class
    {
        var read = Read(path, shape);
        if (read.IsDamaged && _reportedDamage.Add(path))
        {
            log.Warning("{Path:l} is damaged. What else is on record is used, and the next success sets it aside as .damaged.", path);
        }

        return read;
    }
}
