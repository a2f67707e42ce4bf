using System.Collections.Immutable;
using System.Text.Json.Serialization.Metadata;
using Serilog;
using VBackup.Core.Jobs;

namespace VBackup.Core.State;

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
        var (extra, extraIsDamaged) = ReadOrWarn(ExtraFile(job.StateDirectory), StateJson.Default.ExtraState);
        var isLost = extraIsDamaged || (savedataIsDamaged && extra is null);
        return new JobState
        {
            LastBackups = Times(savedata?.Lastsave, extra?.LastBackups),
            LastDrills = extra?.LastDrills ?? [],
            NewestBackup = extra?.NewestBackup,
            StoreLosses = extra?.StoreLosses ?? 0,
            BackupFailed = extra?.BackupFailed ?? false,
            HeldData = extra?.HeldData ?? [],
            Sizes = extra?.Sizes ?? [],
            Caution = isLost ? new Caution("the job's state was damaged") : extra?.Caution,
            DamagedRepositories = extra?.DamagedRepositories ?? [],
            Syncs = extra?.Syncs switch
            {
                [{ Destination: not null } first, ..] and var all =>
                    all.SetItem(0, first with { LastRuns = Times(savedata?.Lastsync, first.LastRuns) }),

                // 2.x does not say where it synced to. With several syncs, that cannot be guessed.
                null or [_] when job.Syncs.Count == 1 && Times(savedata?.Lastsync, null) is { IsEmpty: false } times =>
                    [new SyncRecord(Destination: null, times, [], IsKnown: extra?.Syncs[0].IsKnown ?? !isLost)],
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
        var extra = new ExtraState(
            StateFile.Format, state.LastBackups, state.HeldData, SyncsOf(job, state), state.NewestBackup, state.StoreLosses,
            state.BackupFailed, state.Sizes, state.Caution, state.DamagedRepositories, state.LastDrills);
        Replace(ExtraFile(job.StateDirectory), extra, StateJson.Default.ExtraState);
    }

    /// <summary>Keeps a job's backups and remote copies as they are, until the user accepts. It needs no job file.</summary>
    public static void Distrust(string stateDirectory, string reason)
    {
        var file = ExtraFile(stateDirectory);
        var extra = Read(file, StateJson.Default.ExtraState).Content ?? new ExtraState(StateFile.Format, [], [], []);
        Replace(
            file,
            extra with { Caution = new Caution(reason), Syncs = extra.Syncs.ConvertAll(record => record with { IsKnown = false }) },
            StateJson.Default.ExtraState);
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
