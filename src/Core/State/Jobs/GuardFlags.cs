using System.Collections.Immutable;
using System.Globalization;

namespace VBackup.Core.State.Jobs;

/// <summary>
/// The fields in which the <c>state.json</c> of 3.0.0 kept what the guards had found. They are read as holds.
/// </summary>
/// <param name="StoreLosses">How often the store was started afresh.</param>
/// <param name="DamagedRepositories">The places of damaged repositories: the store's folder, or destinations.</param>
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
            yield return new Hold(cause, Caution.Reason)
            {
                Backups = Caution.Spared,
                Suspicion = SuspicionOf(Caution.Reason, Caution.Spared?.FirstOrDefault()),
            };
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

    /// <summary>
    /// Works out when a suspicion began. 3.0.0 kept no time for a finding, but the id of a spared archive is a time,
    /// and a reason starts with a time.
    /// </summary>
    private static Suspicion? SuspicionOf(string reason, string? firstSpared)
    {
        if (DateTimeOffset.TryParseExact(firstSpared, "yyyy-MM-dd_HH-mm-ss", null, DateTimeStyles.None, out var spared))
        {
            return new Suspicion(spared.AddSeconds(1).AddTicks(-1), Before: null);
        }

        return DateTimeOffset.TryParseExact(
                reason.Split(',')[0], "'by 'yyyy-MM-dd HH:mm", null, DateTimeStyles.None, out var found)
            ? Suspicion.From(found, roundsTimes: false, before: null)
            : null;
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
            yield return new Hold(HoldCause.Shrunk, sync.Shrinkage, destination)
            {
                Suspicion = SuspicionOf(sync.Shrinkage, null),
            };
        }
    }

    internal sealed record CautionFlags(string Reason, ImmutableList<string>? Spared = null);

    /// <param name="StoreLosses">The job's count of losses at the last sync.</param>
    internal sealed record SyncFlags(
        string? Destination, bool IsKnown = false, int StoreLosses = 0, bool HoldsAnotherRepository = false,
        string? Shrinkage = null);
}
