using VBackup.Core.Contracts;
using VBackup.Core.Planning.Guards;
using VBackup.Core.State.Jobs;

namespace VBackup.Core.Engine.Restoring;

/// <summary>
/// How a restore treats the backups that were found damaged, or were made while a guard found the sources wrong.
/// </summary>
internal static class DoubtfulBackups
{
    public const string Suspicion =
        "under suspicion, because a guard found the data shrunk, scrambled or replaced when it was made";

    public static bool IsDoubtful(RestorePoint point) => point.IsSuspect || point.Flaw == Flaw.Damaged;

    public static string HowToName(string id) => $"To restore the newest all the same, name it with --backup {id}.";

    public static string PassedOver(RestorePoint newer, RestorePoint chosen) =>
        $"the backup {newer.Id} is newer than {chosen.Id}, but is {Doubt([newer])}. {HowToName(newer.Id)}";

    /// <summary>What is wrong with doubtful backups, in words that follow "is".</summary>
    public static string Doubt(IEnumerable<RestorePoint> points) => string.Join(
        " or ", points.Select(point => point.Flaw == Flaw.Damaged ? "damaged" : Suspicion).Distinct().Order());

    /// <summary>
    /// Marks the newest versions that are suspect. It stops at the first version that can be trusted, because each
    /// check may start a tool.
    /// </summary>
    public static async Task<IReadOnlyList<RestorePoint>> MarkSuspectVersionsAsync(
        IRemoteCopy copy, IReadOnlyList<RestorePoint> versions, CancellationToken cancel)
    {
        var marked = versions.ToArray();
        foreach (var (index, version) in versions.Index().Where(entry => !IsDoubtful(entry.Item)))
        {
            if (!await copy.IsSuspectAsync(version, cancel))
            {
                break;
            }

            marked[index] = version with { IsSuspect = true };
        }

        return marked;
    }

    /// <summary>
    /// Marks the backups in a store that was fetched from a destination, by the holds that came with it.
    /// </summary>
    public static IReadOnlyList<RestorePoint> MarkIn(Store fetched, IReadOnlyList<RestorePoint> points) =>
        GuardFile.Read(fetched) is { } guards
            ? new SuspectTimes(guards.Holds, guards.SuspectPeriods, guards.Backup).Mark(points)
            : points;
}
