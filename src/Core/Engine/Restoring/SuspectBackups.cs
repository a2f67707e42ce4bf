using VBackup.Core.Contracts;
using VBackup.Core.Planning.Guards;
using VBackup.Core.State.Jobs;

namespace VBackup.Core.Engine.Restoring;

/// <summary>How a restore treats the backups that were made while a guard found the sources wrong.</summary>
internal static class SuspectBackups
{
    public const string Explanation =
        "under suspicion, because a guard found the data shrunk, scrambled or replaced when it was made";

    public static string HowToName(string id) => $"To restore the newest all the same, name it with --backup {id}.";

    public static string PassedOver(RestorePoint suspect, RestorePoint chosen) =>
        $"the backup {suspect.Id} is newer than {chosen.Id}, but is {Explanation}. {HowToName(suspect.Id)}";

    /// <summary>
    /// Marks the backups in a store that was fetched from a destination, by the holds that came with it.
    /// </summary>
    public static IReadOnlyList<RestorePoint> MarkIn(Store fetched, IReadOnlyList<RestorePoint> points) =>
        GuardFile.Read(fetched) is { } guards
            ? new SuspectTimes(guards.Holds, guards.SuspectPeriods, guards.Backup).Mark(points)
            : points;
}
