using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Platform.Secrets;
using VBackup.Core.Reporting.Status;
using VBackup.Service.Requests;
using VBackup.Service.Scheduling;
using VBackup.Web.Http;
using VBackup.Web.Views;

namespace VBackup.Web.Lookups;

/// <summary>
/// Builds the views of the jobs. A name from a request only picks from the list of jobs, and never becomes a path.
/// </summary>
/// <param name="runsUnscheduledJobs">
/// Whether <c>check_every</c> makes the service run the jobs that have no schedule.
/// </param>
internal sealed class JobLookup(
    JobCache jobs, ActivityLookup activities, Maintenance maintenance, bool runsUnscheduledJobs,
    Settings settings, SecretMask mask, TimeProvider clock)
{
    /// <param name="isAnonymous">Whether to leave out the free text of messages.</param>
    /// <param name="disks">The disks, for a caller that shows them too.</param>
    public Overview GetOverview(bool isAnonymous, IReadOnlyList<DiskView>? disks = null)
    {
        var activity = activities.Current();
        var views = jobs.Statuses()
            .Select(status => View(status, activity.Steps.Any(step => step.Job == status.Name), isAnonymous))
            .OrderByDescending(job => job.Status)
            .ThenBy(job => job.Name, StringComparer.OrdinalIgnoreCase);
        var problems = jobs.FatalError is { } fatal
            ? [fatal]
            : jobs.ReporterErrors.Concat(jobs.GeneralWarnings.Select(warning => $"{warning}"));
        var shownProblems = problems.Select(
            problem => isAnonymous ? AnonymousStatus.ConfigProblem : mask.Apply(problem));
        var isUnreadable = jobs.FatalError is not null;
        return new Overview(
            [.. views], [.. shownProblems], isUnreadable, activity, settings.JobsDirectory, clock.GetUtcNow())
        {
            HasFullDisk = disks?.Any(disk => disk.Space.IsFull) == true,
        };
    }

    public JobView Get(string name, bool isAnonymous = false)
    {
        var status = jobs.Statuses().FirstOrDefault(job => job.Name == name)
            ?? throw RefusalException.NotFound($"there is no job \"{name}\".");
        return View(status, activities.IsRunning(name), isAnonymous);
    }

    private JobView View(JobStatus status, bool isRunning, bool isAnonymous)
    {
        var shownStatus = isAnonymous ? AnonymousStatus.Of(status) : status;
        return new JobView(shownStatus, isRunning, mask, clock.GetUtcNow())
        {
            WhyNotAutomatic = WhyNotAutomatic(status),
        };
    }

    private string? WhyNotAutomatic(JobStatus status)
    {
        if (status.NextDue is null)
        {
            return null;
        }

        if (status.Entry.Job?.Schedule is null && !runsUnscheduledJobs)
        {
            return "not scheduled";
        }

        return maintenance.IsOn ? "suspended" : null;
    }
}
