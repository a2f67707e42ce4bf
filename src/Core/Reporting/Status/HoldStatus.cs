using VBackup.Core.Jobs;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Planning.Guards;
using VBackup.Core.State.Jobs;

namespace VBackup.Core.Reporting.Status;

/// <summary>A hold that waits for the user, as statuses and pages show it.</summary>
/// <param name="Name">The name of the sync that the hold is on. Null for a backup or an unnamed sync.</param>
/// <param name="Backups">The ids of the held backups. Null if all backups are held.</param>
internal sealed record HoldStatus(
    string Job, StepKind Step, string? Name, HoldCause Cause, IReadOnlyList<string>? Backups, string Message)
{
    public static IReadOnlyList<HoldStatus> Of(Job job, JobState state) =>
    [
        .. from part in job.Parts
           from hold in state.HoldsOn(part)
           where hold.ReleasedBy != Release.Success
           select new HoldStatus(
               job.Name, part.Kind, part.Name, hold.Cause, hold.Backups, HoldMessages.Describe(job, part, hold)),
    ];
}
