using System.Collections.Immutable;
using Serilog;
using VBackup.Core.Jobs;

namespace VBackup.Core.State;

/// <summary>
/// Keeps a <see cref="JobState"/> in two files: <c>savedata.json</c> exactly as 2.x has it, and the rest in <c>state.json</c>.
/// </summary>
internal sealed class StateStore(ILogger log)
{
    private readonly HashSet<string> _reportedDamage = [];

    public JobState Load(Job job)
    {
        var savedata = ReadOrWarn(job.SavedataFile, path => StateFile.Read(path, StateJson.Default.Savedata));
        var extra = ReadOrWarn(ExtraFile(job), path => StateFile.Read(path, StateJson.Default.ExtraState));
        return new JobState
        {
            LastBackups = Times(savedata?.Lastsave, extra?.LastBackups),
            NewestBackup = extra?.NewestBackup,
            StoreLosses = extra?.StoreLosses ?? 0,
            BackupFailed = extra?.BackupFailed ?? false,
            HeldData = extra?.HeldData ?? [],
            Syncs = extra?.Syncs switch
            {
                [{ Destination: not null } first, ..] and var all =>
                    all.SetItem(0, first with { LastRuns = Times(savedata?.Lastsync, first.LastRuns) }),

                // 2.x does not say where it synced to. With several syncs, that cannot be guessed.
                null or [_] when job.Syncs.Count == 1 && Times(savedata?.Lastsync, null) is { IsEmpty: false } times =>
                    [new SyncRecord(Destination: null, times, [], IsKnown: true)],
                _ => [],
            },
        };
    }

    internal static void Save(Job job, JobState state)
    {
        // In the order of the job's syncs, and without those that it no longer has. 2.x's file has room for the first.
        var syncs = job.Syncs.Select(state.Find).OfType<SyncRecord>().ToImmutableList();

        // First, because times without the rest would pass for state from 2.x, whose destination is trusted.
        StateFile.Write(
            ExtraFile(job),
            new ExtraState(
                StateFile.Format, state.LastBackups, state.HeldData, syncs, state.NewestBackup, state.StoreLosses, state.BackupFailed),
            StateJson.Default.ExtraState);

        var nextBackups = (job.Backup?.Frames ?? [])
            .Where(frame => state.LastBackups.ContainsKey(frame.Identifier))
            .ToDictionary(frame => frame.Identifier, frame => state.LastBackups[frame.Identifier] + frame.Interval);
        StateFile.Write(
            job.SavedataFile,
            new Savedata(Stamps(state.LastBackups), Stamps(nextBackups), Stamps(syncs.FirstOrDefault()?.LastRuns ?? [])),
            StateJson.Default.Savedata);
    }

    private static string ExtraFile(Job job) => Path.Join(job.StateDirectory, "state.json");

    /// <summary>2.x's file rules. Ours only adds the fraction of the second, which checks need to compare with file times.</summary>
    private static ImmutableDictionary<string, DateTimeOffset> Times(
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

    private T? ReadOrWarn<T>(string path, Func<string, T?> read)
    {
        try
        {
            return read(path);
        }
        catch (InvalidDataException error)
        {
            if (_reportedDamage.Add(path))
            {
                log.Warning("{Problem:l} It counts as absent, and the next success replaces it.", error.Message);
            }

            return default;
        }
    }
}

internal sealed record Savedata(
    Dictionary<string, Savedata.Stamp?>? Lastsave = null,
    Dictionary<string, Savedata.Stamp?>? Nextsave = null,
    Dictionary<string, Savedata.Stamp?>? Lastsync = null)
{
    internal sealed record Stamp(long Timestamp, string? Date = null)
    {
        // Far enough from the end of time that any interval can be added.
        public const long Latest = 200_000_000_000;
    }
}

internal sealed record ExtraState(
    int Format,
    ImmutableDictionary<string, DateTimeOffset> LastBackups,
    ImmutableDictionary<string, bool> HeldData,
    ImmutableList<SyncRecord> Syncs,
    string? NewestBackup = null,
    int StoreLosses = 0,
    bool BackupFailed = false);
