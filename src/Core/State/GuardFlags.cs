using System.Collections.Immutable;

namespace VBackup.Core.State;

/// <summary>The fields in which the <c>state.json</c> of 3.0.0 kept what the guards had found. They are read as holds.</summary>
/// <param name="StoreLosses">How often the store was started afresh.</param>
/// <param name="DamagedRepositories">The store's folder, or destinations.</param>
internal sealed record GuardFlags(
    ImmutableList<GuardFlags.SyncFlags> Syncs,
    int StoreLosses = 0,
    bool BackupFailed = false,
    GuardFlags.CautionFlags? Caution = null,
    ImmutableList<string>? DamagedRepositories = null)
{
    public IEnumerable<Hold> ToHolds()
    {
        if (BackupFailed)
        {
            yield return StandardHolds.Unfinished;
        }

        if (Caution is not null)
        {
            var cause = Caution.Spared is null ? HoldCause.Distrusted : HoldCause.Shrunk;
            yield return new Hold(cause, Caution.Reason) { Backups = Caution.Spared };
        }

        foreach (var place in DamagedRepositories ?? [])
        {
            yield return StandardHolds.Damaged(place);
        }

        foreach (var hold in Syncs.SelectMany(HoldsOf))
        {
            yield return hold;
        }
    }

    private IEnumerable<Hold> HoldsOf(SyncFlags sync)
    {
        var destination = sync.Destination ?? StandardHolds.Everywhere;
        if (sync.StoreLosses != StoreLosses)
        {
            yield return StandardHolds.StoreLost(destination);
        }
        else if (!sync.IsKnown)
        {
            yield return StandardHolds.NotCompared(destination);
        }

        if (sync.HoldsAnotherRepository)
        {
            yield return StandardHolds.OtherRepository(destination);
        }

        if (sync.Shrinkage is not null)
        {
            yield return new Hold(HoldCause.Shrunk, sync.Shrinkage, destination);
        }
    }

    internal sealed record CautionFlags(string Reason, ImmutableList<string>? Spared = null);

    /// <param name="StoreLosses">The job's count of losses at the last sync.</param>
    internal sealed record SyncFlags(
        string? Destination, bool IsKnown = false, int StoreLosses = 0, bool HoldsAnotherRepository = false, string? Shrinkage = null);
}
