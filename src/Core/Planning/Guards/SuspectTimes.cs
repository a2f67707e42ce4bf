using VBackup.Core.Contracts;
using VBackup.Core.State.Jobs;

namespace VBackup.Core.Planning.Guards;

/// <summary>
/// Tells which backups were made while the sources looked wrong. Those are restored only by name, and take no place
/// from a trusted archive.
/// </summary>
/// <param name="LastBackup">
/// The id of the backup that was made last. Its time may be early, if the clock was set back.
/// </param>
internal sealed record SuspectTimes(IReadOnlyList<Hold> Holds, IReadOnlyList<SuspectPeriod> Periods, string? LastBackup)
{
    public static SuspectTimes OfStore(JobState state) =>
        new(state.StoreHolds, state.SuspectPeriods, state.NewestBackup);

    public bool Include(DateTimeOffset time) =>
        time > HoldRules.TrustedUntil(Holds) || Periods.Any(period => time > period.After && time <= period.Until);

    public IReadOnlyList<RestorePoint> Mark(IReadOnlyList<RestorePoint> points)
    {
        var suspectId = HoldRules.TrustedUntil(Holds) is null ? null : LastBackup;
        return
        [
            .. points.Select(
                point => Include(point.Time) || point.Id == suspectId ? point with { IsSuspect = true } : point),
        ];
    }
}
