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

    /// <summary>Its backup, or one of its syncs, has yet to succeed.</summary>
    Pending,

    Warning,
    Overdue,
    Failed,
}

/// <summary>Where a job stands, by its state and its history. MQTT, the dashboard, the alerts and the monitors all go by it.</summary>
internal sealed record JobStatus(JobEntry Entry)
{
    /// <summary>Why its file, state or history cannot be read. Nothing else is known then.</summary>
    public string? Error { get; init; }

    /// <summary>Those that are enabled, or else the first.</summary>
    public IReadOnlyList<StepStatus> Steps { get; init; } = [];

    /// <summary>The most severe of its steps' last results, so that a good backup cannot hide a failed sync.</summary>
    public StepResult? Worst { get; init; }

    public StepResult? FailedVerification { get; init; }

    public IReadOnlyList<HoldStatus> Holds { get; init; } = [];

    /// <summary>The last result with a size, of its backup, or of its first sync if it has none.</summary>
    public StepResult? Figures { get; init; }

    /// <summary>It allows for the pause after a failure.</summary>
    public DateTimeOffset? NextDue { get; init; }

    /// <inheritdoc cref="History.WorstByDay"/>
    public IReadOnlyDictionary<DateOnly, Outcome> Days { get; init; } = new Dictionary<DateOnly, Outcome>();

    /// <summary>When the mere passing of time changes it.</summary>
    public DateTimeOffset? ValidUntil { get; init; }

    public string Name => Entry.Name;

    public DateTimeOffset? LastSuccess => Steps is [var first, ..] ? first.LastSuccess : null;

    public DateTimeOffset? LastProven => Steps is [var first, ..] ? first.LastProven : null;

    public Outcome? Result => Error is null ? Worst?.Outcome : Outcome.Failed;

    public double? Downtime => Figures is null ? null : Figures.Downtime ?? 0;

    public bool Overdue => Steps.Any(step => step.Overdue);

    /// <summary>What <see cref="Worst"/> has to say.</summary>
    public string Reason => Error ?? (Worst is null ? "no result is on record yet" : Explain(Worst));

    /// <summary>The steps that <c>max_age</c> is about.</summary>
    public IEnumerable<StepStatus> Copying => Steps.Where(step => step is { NextDue: not null, Step: not StepKind.Drill });

    /// <summary>Says since when a step has not succeeded.</summary>
    public static string Lapse(StepStatus step) => $"{StepId.Label(step.Step, step.Name)}: "
        + (step.LastSuccess is { } time ? $"no success since {Words.Time(time)}" : "no success yet");

    public (Health Health, string Reason) Assess(DateTimeOffset now) =>
        Error is not null || Worst is { Step: StepKind.Recover } ? (Health.Failed, Reason)
        : !Copying.Any() ? (Health.Disabled, "turned off")
        : Worst is { IsFailure: true } ? (Health.Failed, Reason)
        : FailedVerification is { } damage ? (Health.Failed, $"{Explain(damage).TrimEnd('.')}. {WayOutOf(damage)}")
        : Steps.FirstOrDefault(step => step.Overdue) is { } overdue
            ? (Health.Overdue, $"{Lapse(overdue)}, and max_age is {Words.Duration(Entry.Job!.MaxAge!.Value)}")
        : Worst is { Outcome: Outcome.DoneWithWarnings } ? (Health.Warning, Reason)
        : Holds is [var hold, ..] ? (Health.Warning, $"{StepId.Label(hold.Step, hold.Name)}: {hold.Message}")
        : Steps.FirstOrDefault(step => step.LateAt < now) is { } late ? (Health.Warning, $"{Lapse(late)}, although it is long due")
        : Copying.FirstOrDefault(step => step.LastSuccess is null) is { } pending ? (Health.Pending, Lapse(pending))
        : (Health.Good, Reason);

    private static string WayOutOf(StepResult verification) =>
        $"This stands until `vbackup verify -n {verification.Job}{(verification.Name is { } sync ? $" --from {sync}" : "")}` passes.";

    private static string Explain(StepResult result) =>
        $"{StepId.Label(result.Step, result.Name)}: "
        + (result.Outcome == Outcome.DoneWithWarnings ? Words.Some(result.Warnings) : result.Message);
}
