using System.Collections.Immutable;
using System.Text.Json.Serialization;
using VBackup.Core.Contracts;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Platform.JsonFiles;

namespace VBackup.Core.State.Jobs;

/// <summary>
/// What the guards know about a store. The file lies in the store and is synced with it,
/// so that baselines and holds outlast the job's state and the machine.
/// </summary>
/// <param name="Backup">The id of the newest backup.</param>
/// <param name="Holds">The holds on the store that wait for the user's acceptance.</param>
/// <param name="Recipients">Fingerprints of the public keys for which the newest backup was encrypted.</param>
internal sealed record GuardFile(
    int Format,
    string? Backup,
    Baselines? Baselines,
    ImmutableList<Hold> Holds,
    ImmutableList<string>? Recipients,
    ImmutableList<SuspectPeriod> SuspectPeriods) : ISelfValidating
{
    bool ISelfValidating.IsSound =>
        Baselines?.IsSound != false && Holds.TrueForAll(hold => hold is { Destination: null, IsSound: true });

    /// <summary>
    /// Reads a store's guard file. Null if the file is missing or damaged; the next backup then writes it anew from the
    /// job's state.
    /// </summary>
    public static GuardFile? Read(Store store)
    {
        try
        {
            return StateFile.Read(PathIn(store), GuardJson.Default.GuardFile);
        }
        catch (InvalidDataException)
        {
            return null;
        }
    }

    /// <summary>
    /// Writes the guard file, but only into a store of archives or a repository. Another kind of module may treat every
    /// file in its store as its own.
    /// </summary>
    public static void Write(Job job, JobState state)
    {
        if (job.Backup?.Abilities is null or { Archives: null, Repository: null })
        {
            return;
        }

        var holds = state.StoreHolds.FindAll(hold => hold.ReleasedBy == Release.Acceptance);
        var file = new GuardFile(
            StateFile.Format, state.NewestBackup, state.Baselines, holds, state.Recipients, state.SuspectPeriods);
        StateFile.Write(PathIn(job.Store), file, GuardJson.Default.GuardFile);
    }

    /// <summary>
    /// Completes a job's state with what its store knows. A hold applies if either the state or the store has it.
    /// </summary>
    public static JobState Complete(Job job, JobState state)
    {
        if (job.Backup is null || Read(job.Store) is not { } file)
        {
            return state;
        }

        var missing = file.Holds.ExceptBy(state.StoreHolds.Select(hold => hold.Cause), hold => hold.Cause);
        return state with
        {
            Holds = state.Holds.AddRange(missing),
            NewestBackup = state.NewestBackup ?? file.Backup,
            Baselines = state.Baselines ?? file.Baselines,
            Recipients = state.Recipients ?? file.Recipients,
            SuspectPeriods = [.. state.SuspectPeriods.Union(file.SuspectPeriods)],
        };
    }

    private static string PathIn(Store store) => Path.Join(store.Directory, Store.GuardFileName(store.Job));
}

[JsonSourceGenerationOptions(
    PropertyNamingPolicy = JsonKnownNamingPolicy.SnakeCaseLower,
    UseStringEnumConverter = true,
    Converters = [typeof(PlausibleTime)],
    RespectNullableAnnotations = true,
    RespectRequiredConstructorParameters = true)]
[JsonSerializable(typeof(GuardFile))]
[JsonSerializable(typeof(GuardFlags))]
internal sealed partial class GuardJson : JsonSerializerContext;
