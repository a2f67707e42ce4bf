using System.Collections.Immutable;
using VBackup.Core.Contracts;

namespace VBackup.Core.State;

/// <summary>A reason to think that older backups hold what newer ones lack. It stands until the user accepts it.</summary>
/// <param name="Spared">The restore points that stay beside the rotation. Null for all that the next backup finds.</param>
internal sealed record Caution(string Reason, ImmutableList<string>? Spared = null)
{
    /// <param name="shrinkage">A new reason, if there is one. Otherwise a caution has to stand.</param>
    /// <param name="intact">The archives that are not known to be damaged, newest first. Their ids sort by time.</param>
    public static Caution Renew(Caution? standing, string? shrinkage, List<RestorePoint> intact, string? lastBackup)
    {
        var complete = intact.Where(point => point.Flaw != Flaw.Partial).Select(point => point.Id).ToList();

        // One that has since been damaged or deleted is replaced by the next older one.
        var spared = standing is { Spared: null }
            ? complete
            : (standing?.Spared ?? [])
                .Select(id => intact.Exists(point => point.Id == id) ? id : complete.Find(other => string.CompareOrdinal(other, id) < 0))
                .OfType<string>();
        if (shrinkage is not null)
        {
            var partial = intact.Where(point => point.Flaw == Flaw.Partial).Select(point => point.Id);
            spared = spared.Concat(complete.OrderByDescending(id => id == lastBackup).Take(1)).Concat(partial);
        }

        return new Caution(shrinkage ?? standing!.Reason, [.. spared.Distinct()]);
    }
}
