using System.Collections.Immutable;
using VBackup.Core.Contracts.Sources;

namespace VBackup.Core.State.Jobs;

/// <summary>What earlier runs of one sync left to remember. It goes by the destination, so a sync keeps it when it is renamed.</summary>
/// <param name="Destination">Null in state that 2.x wrote.</param>
/// <param name="LastRuns">By frame.</param>
/// <param name="HeldData">By source name, whether it held data at the last success.</param>
/// <param name="Place">Where the copy really lies, which differs for some that 2.x made.</param>
/// <param name="SentBackup">What the job's newest backup was at the last sync.</param>
/// <param name="Writer">The name with which it signs an index at the destination.</param>
/// <param name="Sizes">By source name, the size of the sending side at the last success.</param>
/// <param name="Baselines">What the guards compare the sending side of a direct sync with.</param>
internal sealed record SyncRecord(
    string? Destination,
    ImmutableDictionary<string, DateTimeOffset> LastRuns,
    ImmutableDictionary<string, bool> HeldData,
    string? Place = null,
    string? SentBackup = null,
    string? Writer = null,
    ImmutableDictionary<string, SourceSize>? Sizes = null,
    Baselines? Baselines = null);
