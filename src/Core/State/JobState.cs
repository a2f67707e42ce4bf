using System.Collections.Immutable;
using VBackup.Core.Jobs;

namespace VBackup.Core.State;

/// <summary>What earlier runs of a job left to remember.</summary>
public sealed record JobState
{
    private const string NoDestination = "";

    public ImmutableDictionary<string, DateTimeOffset> LastBackups { get; init; } = [];

    public ImmutableDictionary<string, DateTimeOffset> LastSyncs { get; init; } = [];

    public string? NewestBackup { get; init; }

    /// <summary>What <see cref="NewestBackup"/> was at the last sync.</summary>
    public string? SentBackup { get; init; }

    /// <summary>The remote at which syncs may delete. Null in state that 2.x wrote.</summary>
    public string? Destination { get; init; }

    /// <summary>Where the copy for <see cref="Destination"/> really lies, which differs for some that 2.x made.</summary>
    public string? Place { get; init; }

    /// <summary>Whether the store was started afresh since the last sync.</summary>
    public bool StoreWasLost { get; init; }

    /// <summary>By source name, whether it held data at the last success.</summary>
    public ImmutableDictionary<string, bool> HeldData { get; init; } = [];

    public bool HasBackups => !LastBackups.IsEmpty || NewestBackup is not null;

    /// <summary>Ids stay right when the clock does not. The times cover backups that 2.x made.</summary>
    public bool HasUnsentBackup =>
        NewestBackup != SentBackup || LastSuccess(StepKind.Backup) > (LastSuccess(StepKind.Sync) ?? DateTimeOffset.MinValue);

    public DateTimeOffset? LastRun(StepKind step, Frame frame) => Times(step).TryGetValue(frame.Identifier, out var time) ? time : null;

    public DateTimeOffset? LastSuccess(StepKind step) => Times(step).Values.Max(time => (DateTimeOffset?)time);

    public bool Knows(string destination) => Destination is null ? !LastSyncs.IsEmpty : Destination == destination || Place == destination;

    public string? PlaceOf(string destination) => Knows(destination) ? Place : null;

    /// <summary>The state as it concerns one destination: syncs to another do not count for it.</summary>
    public JobState For(string destination) =>
        Destination is null or NoDestination || Knows(destination) ? this : this with { LastSyncs = [], SentBackup = null };

    public JobState WithBackup(IEnumerable<Frame> frames, DateTimeOffset time, string id) => this with
    {
        LastBackups = LastBackups.SetItems(frames.Select(frame => KeyValuePair.Create(frame.Identifier, time))),
        NewestBackup = id,
    };

    public JobState WithSync(Frame frame, DateTimeOffset time, string destination) => this with
    {
        LastSyncs = LastSyncs.SetItem(frame.Identifier, time),
        SentBackup = NewestBackup,
        Destination = destination,
        StoreWasLost = false,
    };

    public JobState WithoutDestination() => this with { Destination = NoDestination, Place = null };

    private ImmutableDictionary<string, DateTimeOffset> Times(StepKind step) => step == StepKind.Backup ? LastBackups : LastSyncs;
}
