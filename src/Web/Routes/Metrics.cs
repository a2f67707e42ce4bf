using System.Text;
using VBackup.Core;
using VBackup.Core.Reporting.Status;
using VBackup.Web.Lookups;
using VBackup.Web.Views;

namespace VBackup.Web.Routes;

/// <summary>
/// Writes the metrics in Prometheus's text format.
/// All metrics are gauges that are read from the stored state at each scrape, so the runs of commands count too.
/// </summary>
internal sealed class Metrics
{
    private readonly StringBuilder _text = new();

    public static async Task<IResult> ReplyAsync(JobLookup jobs, DeviceLookup devices, DiskLookup disks)
    {
        var listingDevices = devices.ListAsync(Patience.OfScript, isAnonymous: true);
        var listingDisks = disks.ListAsync(Patience.OfScript);
        var metrics = new Metrics();
        metrics.Add(jobs.GetOverview(isAnonymous: true));
        metrics.Add(await listingDevices, await listingDisks ?? []);
        return Results.Text($"{metrics._text}", "text/plain; version=0.0.4; charset=utf-8");
    }

    private static double Flag(bool isSet) => isSet ? 1 : 0;

    private static string Labels(params (string Name, string? Value)[] labels)
    {
        var pairs = labels.Where(label => label.Value is not null)
            .Select(label => $"{label.Name}=\"{Escape(label.Value!)}\"");
        return $"{{{string.Join(',', pairs)}}}";
    }

    private static string Escape(string value) => value.Replace("\\", @"\\").Replace("\"", "\\\"").Replace("\n", "\\n");

    private void Add(Overview overview)
    {
        Gauge("build_info", "The version, as a label.", [(Labels(("version", Product.Version)), 1)]);
        Gauge("config_problems", "Problems in the config that belong to no job.", [("", overview.Problems.Count)]);
        Gauge("maintenance", "Whether schedules and triggers are suspended.", [("", Flag(overview.Maintenance))]);

        // The label of a job is "name", because Prometheus itself sets "job" to the name of the scrape.
        Gauge(
            "job_status", "1 for the status that the job has.",
            from job in overview.Jobs
            from status in Enum.GetValues<Health>()
            select (Labels(("name", job.Name), ("status", Words.Of(status))), (double?)Flag(job.Status == status)));
        OfJobs("job_running", "Whether a step of the job is under way.", job => Flag(job.Running));
        OfJobs("job_max_age_seconds", "The job's max_age.", job => job.JobStatus.Entry.Job?.MaxAge?.TotalSeconds);
        OfJobs(
            "job_last_proven_timestamp_seconds", "When a drill last restored the job.",
            job => job.LastProven?.ToUnixTimeSeconds());

        OfSteps(
            "step_failed", "Whether the step's last result is a failure.",
            step => Flag(step.LastResult?.IsFailure == true));
        OfSteps("step_overdue", "Whether its last success is older than max_age.", step => Flag(step.Overdue));
        OfSteps(
            "step_last_success_timestamp_seconds", "Its last success; 0 if none.",
            step => step.LastSuccess?.ToUnixTimeSeconds() ?? 0);
        OfSteps("step_next_due_timestamp_seconds", "When it is next due.", step => step.NextDue?.ToUnixTimeSeconds());
        OfSteps("step_size_bytes", "The size of the last backup, or what the last sync sent.", step => step.Bytes);
        OfSteps("step_duration_seconds", "How long its last run took.", step => step.LastResult?.Seconds);
        OfSteps(
            "step_downtime_seconds", "For how long its last run had containers stopped or paused.",
            step => step.LastResult is { } last ? last.Downtime ?? 0 : null);

        void OfJobs(string name, string help, Func<JobView, double?> value) =>
            Gauge(name, help, overview.Jobs.Select(job => (Labels(("name", job.Name)), value(job))));

        void OfSteps(string name, string help, Func<StepStatus, double?> value) => Gauge(
            name, help,
            from step in overview.Jobs.SelectMany(job => job.Steps)
            select (Labels(("name", step.Job), ("step", Words.Of(step.Step)), ("sync", step.Name)), value(step)));
    }

    private void Add(IReadOnlyList<DeviceView> devices, IReadOnlyList<DiskView> disks)
    {
        Gauge(
            "device_up", "Whether the device is on, where that is known.",
            from device in devices
            select (Labels(("device", device.Name)), device.IsOn is { } isOn ? Flag(isOn) : (double?)null));
        Gauge(
            "disk_free_bytes", "Free space.",
            disks.Select(disk => (Labels(("mount", disk.Mount)), (double?)disk.Free)));
        Gauge(
            "disk_size_bytes", "The disk's size.",
            disks.Select(disk => (Labels(("mount", disk.Mount)), (double?)disk.Size)));
    }

    private void Gauge(string name, string help, IEnumerable<(string Labels, double? Value)> samples)
    {
        _text.Append($"# HELP vbackup_{name} {help}\n# TYPE vbackup_{name} gauge\n");
        foreach (var (labels, value) in samples.Where(sample => sample.Value is not null))
        {
            _text.Append($"vbackup_{name}{labels} {value}\n");
        }
    }
}
