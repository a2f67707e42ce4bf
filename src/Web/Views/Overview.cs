using System.Text.Json.Serialization;
using VBackup.Core;
using VBackup.Core.Reporting.Status;

namespace VBackup.Web.Views;

/// <summary>
/// The answer to "is everything backed up?". The counts are top-level JSON keys, where a widget can pick them.
/// </summary>
/// <param name="jobs">The jobs, with the most pressing first.</param>
/// <param name="problems">The problems of the config that belong to no job.</param>
internal sealed class Overview(
    IReadOnlyList<JobView> jobs, IReadOnlyList<string> problems, bool isUnreadable, Activity activity,
    string jobsDirectory, DateTimeOffset now)
{
    public Health Status => jobs switch
    {
        _ when isUnreadable => Health.Failed,
        [] => Health.Pending,
        [{ Status: < Health.Warning }, ..] when problems.Count > 0 || HasFullDisk => Health.Warning,
        [var mostPressing, ..] => mostPressing.Status,
    };

    public string Summary => Status switch
    {
        _ when isUnreadable => "The config cannot be read",
        _ when jobs.Count == 0 => "No jobs yet",
        _ when Attention > 0 => $"{OutOfTotal(Attention)} {(Attention == 1 ? "needs" : "need")} attention",
        Health.Warning => HasFullDisk ? "A disk is full" : "The config has a problem",
        Health.Pending => $"{OutOfTotal(Pending)} {(Pending == 1 ? "is" : "are")} not fully backed up yet",
        Health.Good => Disabled > 0 ? "Every job that is on is backed up" : "Everything is backed up",
        _ => "Every job is turned off",
    };

    public int Total => jobs.Count;

    public int Good => jobs.Count(job => job.Status == Health.Good);

    public int Attention => jobs.Count(job => job.Status >= Health.Warning);

    public int Pending => jobs.Count(job => job.Status == Health.Pending);

    public int Disabled => jobs.Count(job => job.Status == Health.Disabled);

    public int Running => jobs.Count(job => job.Running);

    public bool Maintenance => activity.MaintenanceSince is not null;

    public IReadOnlyList<string> Problems => problems;

    public IReadOnlyList<JobView> Jobs => jobs;

    /// <summary>Whether a disk is full. That of a copy turns a job's status only with the next sync.</summary>
    [JsonIgnore]
    public bool HasFullDisk { get; init; }

    [JsonIgnore]
    public Activity Activity => activity;

    [JsonIgnore]
    public string JobsDirectory => jobsDirectory;

    /// <summary>The time at which the view was made. Pages word other times relative to it.</summary>
    [JsonIgnore]
    public DateTimeOffset Now => now;

    private string OutOfTotal(int count) => $"{count} of {Words.Count(Total, "job")}";
}
