using System.Text.Json;
using VBackup.Core;
using VBackup.Core.Jobs;
using VBackup.Core.Planning;
using VBackup.Core.Reporting;
using VBackup.Core.Reporting.Status;
using VBackup.Web.Views;

namespace VBackup.Web.Pages;

/// <summary>Formats values for the pages. A tone is the style sheet's class for a colour and a sign.</summary>
internal static class DisplayText
{
    /// <summary>Capitalises fixed text. Not for messages, which may start with a job's or a file's name.</summary>
    public static string Sentence(string text) => text.Length == 0 ? text : char.ToUpperInvariant(text[0]) + text[1..];

    public static string Relative(DateTimeOffset time, DateTimeOffset now) => (now - time) switch
    {
        { TotalMinutes: >= 0 and < 2 } => "just now",
        { TotalMinutes: >= 0 } past => $"{Words.Duration(past)} ago",
        var future => $"in {Words.Duration(-future)}",
    };

    public static string Seconds(double seconds) =>
        seconds is > 0 and < 0.1 ? $"{seconds * 1000:0} ms" : Words.Duration(TimeSpan.FromSeconds(seconds));

    public static string Label(Health health) => health switch
    {
        Health.Good => "Backed up",
        Health.Pending => "Not yet",
        Health.Disabled => "Off",
        _ => $"{health}",
    };

    public static string Tone(Health? health) => health switch
    {
        Health.Good => "good",
        Health.Warning => "warn",
        Health.Overdue or Health.Failed => "bad",
        _ => "quiet",
    };

    public static string Tone(Outcome? outcome) => outcome switch
    {
        null => "none",
        Outcome.Skipped => "quiet",
        Outcome.Done => "good",
        Outcome.DoneWithWarnings => "warn",
        _ => "bad",
    };

    public static string Title(RequestView request)
    {
        var action = request switch
        {
            { DryRun: true } => "Dry run",
            { Operation: Operation.Verify } => "Verification",
            _ => $"{request.Operation}",
        };
        var takesAllJobs = request.Force || request.Now || request.Operation == Operation.Verify;
        var subject = request.Name ?? (takesAllJobs ? "all jobs" : "what is due");
        return $"{action} of {subject}";
    }

    /// <summary>The JSON body with which a button asks the API for a run.</summary>
    public static string Trigger(string operation, string? job = null, bool now = false, bool dryRun = false) =>
        JsonSerializer.Serialize(new { operation, name = job, now, dry_run = dryRun });

    public static string VerifyTrigger(string job, string from) =>
        JsonSerializer.Serialize(new { operation = "verify", name = job, from });

    /// <summary>
    /// The trigger that runs a failed step again. A sync makes no backup for that, and a backup leaves its longer
    /// frames alone. A drill that has failed is due, and so needs no more than to be asked.
    /// </summary>
    public static string RetryTrigger(StepStatus step) => step.Step == StepKind.Sync
        ? JsonSerializer.Serialize(new { operation = "sync", name = step.Job, to = step.Name, force = true })
        : Trigger("backup", step.Job, now: step.Step == StepKind.Backup);
}
