using System.Collections.Immutable;
using VBackup.Core.Contracts.Sources;

namespace VBackup.Core.State.Jobs;

/// <summary>
/// What vbackup remembers of one sync's earlier runs. The record is found by destination, so a renamed sync keeps it.
/// </summary>
/// <param name="Destination">The sync's destination. Null in state that 2.x wrote.</param>
/// <param name="LastRuns">The time of the last run, by frame.</param>
/// <param name="HeldData">Whether each source contained data at the last success, by source name.</param>
/// <param name="Place">
/// Where the copy really lies. This differs from the destination for some copies that 2.x made.
/// </param>
/// <param name="SentBackup">What the job's newest backup was at the last sync.</param>
/// <param name="Writer">The name with which the sync signs an index at the destination.</param>
/// <param name="Sizes">By source name, the size of the sending side at the last success.</param>
/// <param name="Baselines">What the guards compare the sending side of a direct sync with.</param>
/// <param name="Scope">What the last success covered. Null in the state of 3.0.0 and before.</param>
internal sealed record SyncRecord(
    string? Destination,
    ImmutableDictionary<string, DateTimeOffset> LastRuns,
    ImmutableDictionary<string, bool> HeldData,
    string? Place = null,
    string? SentBackup = null,
    string? Writer = null,
    ImmutableDictionary<string, SourceSize>? Sizes = null,
    Baselines? Baselines = null,
    StepScope? Scope = null);
