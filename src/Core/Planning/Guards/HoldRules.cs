using System.Collections.Immutable;
using VBackup.Core.Contracts;
using VBackup.Core.State.Jobs;

namespace VBackup.Core.Planning.Guards;

/// <summary>The rules that turn findings into holds, and holds into what may not be done. They are pure.</summary>
internal static class HoldRules
{
    private static readonly TimeSpan LifeOfEarlierBaseline = TimeSpan.FromDays(30);

    public static bool Forbid(this IEnumerable<Hold> holds, Forbidden action) =>
        holds.Any(hold => hold.Forbids.HasFlag(action));

    /// <summary>Whether a hold keeps all backups, rather than those that it names.</summary>
    public static bool KeepAll(this IEnumerable<Hold> holds) =>
        holds.Any(hold => hold.Forbids.HasFlag(Forbidden.Deleting) && hold.Backups is null);

    public static IReadOnlyList<string> HeldBackups(this IEnumerable<Hold> holds) =>
        [.. holds.SelectMany(hold => hold.Backups ?? []).Distinct()];

    /// <summary>The holds that remain after <c>--accept-changes</c>.</summary>
    public static ImmutableList<Hold> Accept(ImmutableList<Hold> holds) =>
        holds.RemoveAll(hold => hold.ReleasedBy == Release.Acceptance);

    /// <summary>
    /// Whether <c>--accept-changes</c> covers a new finding. While other holds stand, the user means to accept those
    /// holds,
    /// and has not been told of scrambled files or a changed key.
    /// </summary>
    public static bool IsAccepted(HoldCause cause, ImmutableList<Hold> standing) =>
        cause is not (HoldCause.Scrambled or HoldCause.KeyChanged)
        || standing.Exists(hold => hold.Cause == cause)
        || !standing.Exists(hold => hold.ReleasedBy == Release.Acceptance);

    /// <summary>Compares the sources with their baselines and with what the standing holds remember.</summary>
    /// <returns>The holds, without their suspicion where the sources have recovered, and what is newly wrong.</returns>
    public static (ImmutableList<Hold> Holds, List<GuardFinding> Findings) Assess(
        ImmutableList<Hold> holds, Baselines? baselines, SourceRules rules)
    {
        var assessed = holds.ConvertAll(hold =>
            hold.Suspicion is { Before: { } before } && !rules.StillApplies(hold.Cause, before)
                ? hold with { Suspicion = null }
                : hold);

        // Sources that have just been restored differ from the last backup, which was under suspicion.
        // That is no new finding.
        var hasRecovered = TrustedUntil(holds) is not null && TrustedUntil(assessed) is null;

        // Once a destination's backup is restored, the others there are adopted.
        // Sources that merely grow prove nothing.
        var isJustRestored = rules.RestoredAt >= (baselines?.Last.Time ?? DateTimeOffset.MinValue);
        assessed = assessed.RemoveAll(
            hold => isJustRestored && hold is { Cause: HoldCause.UnlikeCopy, Suspicion: null });
        if (baselines is null || hasRecovered)
        {
            return (assessed, []);
        }

        var gradual = rules.Compare(baselines.Earlier).Select(finding => finding with { IsGradual = true });
        return (assessed, [.. rules.Compare(baselines.Last).Concat(gradual).DistinctBy(finding => finding.Cause)]);
    }

    /// <summary>
    /// Adds a hold. If a hold with the same cause already stands, that hold is extended and keeps its earlier
    /// suspicion.
    /// </summary>
    public static ImmutableList<Hold> Add(ImmutableList<Hold> holds, Hold hold)
    {
        if (holds.Find(other => other.Cause == hold.Cause) is not { } standing)
        {
            return holds.Add(hold);
        }

        return holds.Replace(standing, hold with
        {
            Backups = standing.Backups is null || hold.Backups is null
                ? null
                : [.. standing.Backups.Union(hold.Backups)],
            Suspicion = standing.Suspicion ?? hold.Suspicion,
        });
    }

    /// <summary>The hold for a finding at a place that cannot keep single backups, and so keeps all.</summary>
    public static Hold HoldAll(GuardFinding finding, DateTimeOffset now, bool roundsTimes) =>
        new(finding.Cause, finding.Reason) { Suspicion = Suspicion.From(now, roundsTimes, finding.Before) };

    /// <summary>
    /// The hold for a finding in a store of archives. It keeps the last complete archive,
    /// the oldest one since the finding's baseline, and the partial ones, which may contain what the others lack.
    /// </summary>
    /// <param name="intact">The archives that are not known to be damaged, newest first.</param>
    /// <param name="lastBackup">
    /// The id of the archive that was made last, which is not the newest after the clock was set back.
    /// </param>
    public static Hold HoldArchives(
        GuardFinding finding, DateTimeOffset now, IReadOnlyList<RestorePoint> intact, string? lastBackup)
    {
        var complete = intact.Where(point => point.Flaw != Flaw.Partial).ToList();
        var last = complete.Find(point => point.Id == lastBackup) ?? complete.FirstOrDefault();
        var first = complete.FindLast(point => finding.IsGradual && point.Time >= finding.Before.Time);
        var held = new[] { last, first }.OfType<RestorePoint>().Concat(intact.Except(complete));
        return new Hold(finding.Cause, finding.Reason)
        {
            Backups = [.. held.Select(point => point.Id).Distinct()],
            Suspicion = new Suspicion(last?.Time ?? now.AddTicks(-1), finding.Before),
        };
    }

    /// <summary>
    /// Brings a hold up to date with a store of archives.
    /// A held archive that was damaged or deleted gets the next older one beside it, and a hold that distrusts
    /// the job's records is narrowed to the archives that are there now, so that newer ones rotate.
    /// </summary>
    /// <param name="intact">
    /// The archives that are not known to be damaged, newest first. Their ids sort by time.
    /// </param>
    public static Hold Renew(Hold hold, IReadOnlyList<RestorePoint> intact)
    {
        var complete = intact.Where(point => point.Flaw != Flaw.Partial).Select(point => point.Id).ToList();
        if (hold.Backups is null)
        {
            return hold.Cause == HoldCause.Distrusted ? hold with { Backups = [.. complete] } : hold;
        }

        // A hold of 3.0.0 does not say what the sources looked like, but its first archive does.
        var first = intact.FirstOrDefault(point => point.Id == hold.Backups.FirstOrDefault());
        if (hold.Suspicion is { Before: null } suspicion && first is not null)
        {
            var before = StoredBaselines.OfArchive(first);
            return Renew(hold with { Suspicion = suspicion with { Before = before } }, intact);
        }

        // The lost archive stays held too, because a destination may still have it.
        var substitutes = hold.Backups.Except(intact.Select(point => point.Id))
            .Select(lost => complete.Find(id => string.CompareOrdinal(id, lost) < 0))
            .OfType<string>();
        return hold with { Backups = [.. hold.Backups.Union(substitutes)] };
    }

    /// <summary>The baselines for the next step, once the sources are stored as they are now.</summary>
    /// <param name="startsAfresh">True after a finding or an acceptance, so that one change raises one alarm.</param>
    public static Baselines Advance(Baselines? baselines, Baseline now, bool startsAfresh)
    {
        if (baselines is not { Earlier: var earlier } || startsAfresh)
        {
            return new Baselines(now, now);
        }

        var isOutdated = (now.Time - earlier.Time).Duration() > LifeOfEarlierBaseline
            || now.Sum().Size.Bytes > earlier.Sum().Size.Bytes * 1.25
            || now.Sources.Keys.Except(earlier.Sources.Keys).Any();
        return new Baselines(now, isOutdated ? now : earlier);
    }

    /// <summary>The time after which backups are suspect. Null if no hold has a suspicion.</summary>
    public static DateTimeOffset? TrustedUntil(IEnumerable<Hold> holds) =>
        holds.Min(hold => hold.Suspicion?.TrustedUntil);
}
