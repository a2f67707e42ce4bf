using System.Collections.Immutable;

namespace VBackup.Core.State;

/// <summary>What earlier runs of one sync left to remember. It goes by the destination, so a sync keeps it when it is renamed.</summary>
/// <param name="Destination">Null in state that 2.x wrote.</param>
/// <param name="LastRuns">By frame.</param>
/// <param name="HeldData">By source name, whether it held data at the last success.</param>
/// <param name="Place">Where the copy really lies, which differs for some that 2.x made.</param>
/// <param name="IsKnown">Whether all that lies at the destination came from this machine, so that it may be deleted.</param>
/// <param name="SentBackup">What the job's newest backup was at the last sync.</param>
/// <param name="StoreLosses">What <see cref="JobState.StoreLosses"/> was at the last sync.</param>
/// <param name="HoldsAnotherRepository">Whether the last sync failed for that reason.</param>
/// <param name="Writer">The name with which it signs an index at the destination.</param>
/// <param name="Sizes">By source name, the size of the sending side at the last success.</param>
/// <param name="Shrinkage">What has shrunk, in words, until the user accepts it.</param>
internal sealed record SyncRecord(
    string? Destination,
    ImmutableDictionary<string, DateTimeOffset> LastRuns,
    ImmutableDictionary<string, bool> HeldData,
    string? Place = null,
    bool IsKnown = false,
    string? SentBackup = null,
    int StoreLosses = 0,
    bool HoldsAnotherRepository = false,
    string? Writer = null,
    ImmutableDictionary<string, Tally>? Sizes = null,
    string? Shrinkage = null);
