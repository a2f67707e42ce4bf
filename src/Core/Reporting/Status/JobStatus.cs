using VBackup.Core.Contracts.Steps;
using VBackup.Core.Jobs;
using VBackup.Core.Model.Jobs;
using VBackup.Core.State.Results;

namespace VBackup.Core.Reporting.Status;

/// <summary>Whether a job's data is safe, from the least to the most pressing.</summary>
internal enum Health
{
    Disabled,
    Good,

    /// <summary>The job's backup, or one of its syncs, has yet to succeed.</summary>
    Pending,

    Warning,
    Overdue,
    Failed,
}

/// <summary>
/// Where a job stands, by its state and its history. MQTT, the dashboard, the alerts and the monitors all go by it.
/// </summary>
internal sealed record JobStatus(JobEntry Entry)
{
    /// <summary>Why the job's file, state or history cannot be read. Nothing else is known then.</summary>
    public string? Error { get; init; }

    /// <summary>The job's enabled steps. If none is enabled, its first step.</summary>
    public IReadOnlyList<StepStatus> Steps { get; init; } = [];

    /// <summary>The most severe of the steps' last results, so that a good backup cannot hide a failed sync.</summary>
    public StepResult? Worst { get; init; }

    public StepResult? FailedVerification { get; init; }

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

    /// <summary>Says since when a step has not succeeded.</summary>
    public static string Lapse(StepStatus step) => $"{StepId.Label(step.Step, step.Name)}: "
        + (step.LastSuccess is { } time ? $"no success since {Words.Time(time)}" : "no success yet");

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

        if (FailedVerification is { } damage)
        {
            return (Health.Failed, $"{Explain(damage).TrimEnd('.')}. {RemedyFor(damage)}");
        }

        if (Steps.FirstOrDefault(step => step.Overdue) is { } overdue)
        {
            return (Health.Overdue, $"{Lapse(overdue)}, and max_age is {Words.Duration(Entry.Job!.MaxAge!.Value)}");
        }

        if (Worst is { Outcome: Outcome.DoneWithWarnings })
        {
            return (Health.Warning, Reason);
        }

        if (Holds is [var hold, ..])
        {
            return (Health.Warning, $"{StepId.Label(hold.Step, hold.Name)}: {hold.Message}");
        }

        if (Steps.FirstOrDefault(step => step.LateAt < now) is { } late)
        {
            return (Health.Warning, $"{Lapse(late)}, although it is long due");
        }

        var pending = Copying.FirstOrDefault(step => step.LastSuccess is null);
        return pending is null ? (Health.Good, Reason) : (Health.Pending, Lapse(pending));
    }

    private static string RemedyFor(StepResult verification) =>
        $"This stands until `vbackup verify -n {verification.Job}"
        + $"{(verification.Name is { } sync ? $" --from {sync}" : "")}` passes.";

    private static string Explain(StepResult result) =>
        $"{StepId.Label(result.Step, result.Name)}: "
        + (result.Outcome == Outcome.DoneWithWarnings ? Words.Some(result.Warnings) : result.Message);
}
