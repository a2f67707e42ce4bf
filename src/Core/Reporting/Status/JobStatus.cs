using VBackup.Core.Contracts.Steps;
using VBackup.Core.Jobs;
using VBackup.Core.Model.Jobs;
using VBackup.Core.State.Jobs;
using VBackup.Core.State.Results;

namespace VBackup.Core.Reporting.Status;

/// <summary>Whether a job's data is safe, from the least to the most pressing.</summary>
internal enum Health
{
    Disabled,
    Good,

    /// <summary>The job's backup, or one of its syncs, has yet to succeed with what the config now says.</summary>
    Pending,

    Warning,
    Overdue,
    Failed,
}

/// <summary>
/// Where a job stands. The command line, MQTT, the dashboard, the alerts and the monitors all go by it.
/// </summary>
/// <param name="Time">When the status was read.</param>
internal sealed record JobStatus(JobEntry Entry, DateTimeOffset Time)
{
    private const string BackupIsOff = "the backup is turned off, so the syncs have only old backups to send";

    /// <summary>Why the job's file, state or history cannot be read. Nothing else is known then.</summary>
    public string? Error { get; init; }

    /// <summary>The job's steps, with those that are disabled.</summary>
    public IReadOnlyList<StepStatus> AllSteps { get; init; } = [];

    /// <summary>The job's enabled steps. If none is enabled, its first step.</summary>
    public IReadOnlyList<StepStatus> Steps { get; init; } = [];

    /// <summary>The most severe of the steps' last results, so that a good backup cannot hide a failed sync.</summary>
    public StepResult? Worst { get; init; }

    /// <inheritdoc cref="History.LastVerifications"/>
    public IReadOnlyList<StepResult> Verifications { get; init; } = [];

    /// <summary>What <see cref="StoreProbe"/> has found.</summary>
    public string? DiskProblem { get; init; }

    public IReadOnlyList<string> ConfigWarnings { get; init; } = [];

    public IReadOnlyList<HoldStatus> Holds { get; init; } = [];

    /// <summary>
    /// The last result that has a size. It is the backup's, or the first sync's in a job without a backup.
    /// </summary>
    public StepResult? Figures { get; init; }

    /// <summary>When the first step is next due, including the retry delay after a failure.</summary>
    public DateTimeOffset? NextDue { get; init; }

    /// <inheritdoc cref="History.WorstByDay"/>
    public IReadOnlyDictionary<DateOnly, Outcome> Days { get; init; } = new Dictionary<DateOnly, Outcome>();

    /// <summary>When this status becomes outdated even if no step runs.</summary>
    public DateTimeOffset? ValidUntil { get; init; }

    public string Name => Entry.Name;

    public DateTimeOffset? LastSuccess => Steps is [var first, ..] ? first.LastSuccess : null;

    public DateTimeOffset? LastProven => Steps is [var first, ..] ? first.LastProven : null;

    public Outcome? Result => Error is null ? Worst?.Outcome : Outcome.Failed;

    public double? Downtime => Figures is null ? null : Figures.Downtime ?? 0;

    public bool Overdue => Steps.Any(step => step.Overdue);

    /// <summary>The error, or else the message or the warnings of <see cref="Worst"/>.</summary>
    public string Reason => Error ?? (Worst is null ? "no result is on record yet" : Explain(Worst));

    /// <summary>The steps that <c>max_age</c> is about.</summary>
    public IEnumerable<StepStatus> Copying =>
        Steps.Where(step => step is { NextDue: not null, Step: not StepKind.Drill });

    private bool IsBackupOff => AllSteps is [{ Step: StepKind.Backup, NextDue: null }, ..];

    /// <summary>Says how a failed verification, or one with warnings, is cleared.</summary>
    public static string StandsUntil(StepResult verification)
    {
        var from = verification.Name is { } sync ? $" --from {sync}" : "";
        var writing = verification.Name is null ? "a backup" : "a sync to it";
        return $"This stands until {(verification.IsUnreached ? $"{writing} succeeds, or " : "")}"
            + $"`vbackup verify -n {verification.Job}{from}` passes.";
    }

    /// <summary>The one place that decides a job's status. The first finding that applies counts.</summary>
    public (Health Health, string Reason) Assess(DateTimeOffset now)
    {
        if (Error is not null || Worst is { Step: StepKind.Recover })
        {
            return (Health.Failed, Reason);
        }

        if (!Copying.Any())
        {
            return (Health.Disabled, "turned off");
        }

        if (Worst is { IsFailure: true })
        {
            return (Health.Failed, Reason);
        }

        if (Verifications.FirstOrDefault(result => result.IsFailure) is { } damage)
        {
            return (Health.Failed, ExplainVerification(damage));
        }

        if (Steps.FirstOrDefault(step => step.Overdue) is { } overdue)
        {
            var maxAge = Words.Duration(Entry.Job!.MaxAge!.Value);
            var lapse = overdue.DescribeLapse($", and max_age is {maxAge}");
            var cause = IsBackupOff ? BackupIsOff : DiskProblem;
            return (Health.Overdue, cause is null ? lapse : $"{lapse}; {cause}");
        }

        if (FindWarning(now) is { } warning)
        {
            return (Health.Warning, warning);
        }

        // The job's syncs may still run and succeed, but have only old backups to send.
        if (IsBackupOff)
        {
            return (Health.Disabled, BackupIsOff);
        }

        var pending = Copying.FirstOrDefault(step => step.LastSuccess is null || step.ScopeChange is not null);
        return pending is null ? (Health.Good, Reason) : (Health.Pending, pending.DescribeLapse());
    }

    private string? FindWarning(DateTimeOffset now)
    {
        if (DiskProblem is not null)
        {
            return DiskProblem;
        }

        if (Worst is { Outcome: Outcome.DoneWithWarnings })
        {
            return Reason;
        }

        if (Verifications.FirstOrDefault(result => result.Outcome == Outcome.DoneWithWarnings) is { } doubt)
        {
            return ExplainVerification(doubt);
        }

        if (Holds is [var hold, ..])
        {
            return $"{StepId.Label(hold.Step, hold.Name)}: {hold.Message}";
        }

        if (Steps.FirstOrDefault(step => step.LateAt <= now) is { } late)
        {
            return late.DescribeLapse(", although it is long due");
        }

        return ConfigWarnings.Count > 0 ? Words.Some(ConfigWarnings) : null;
    }

    private static string ExplainVerification(StepResult verification) =>
        $"{Explain(verification).TrimEnd('.')}. {StandsUntil(verification)}";

    private static string Explain(StepResult result) =>
        $"{StepId.Label(result.Step, result.Name)}: "
        + (result.Outcome == Outcome.DoneWithWarnings ? Words.Some(result.Warnings) : result.Message);
}
