using System.Text.Json.Serialization;
using VBackup.Core.Contracts.Steps;
using VBackup.Core.Jobs;

namespace VBackup.Core.Reporting;

/// <summary>
/// How a step ended, from the least to the most severe. A job's outcome is that of its most severe step.
/// </summary>
public enum Outcome
{
    Skipped,
    Done,
    DoneWithWarnings,
    Failed,
    Cancelled,
}

internal static class Outcomes
{
    public static string InWords(this Outcome outcome) =>
        outcome == Outcome.DoneWithWarnings ? "done with warnings" : Words.Of(outcome);

    public static string InWords(this StepResult result) =>
        $"{result.Job} {StepId.Label(result.Step, result.Name)} {result.Outcome.InWords()}: {result.Message}";
}

/// <summary>The reasons for a skip that reports tell apart.</summary>
public enum SkipCause
{
    NotDue,
    Disabled,
    Manual,

    /// <summary>The last backup still holds the present data.</summary>
    UpToDate,
}

/// <summary>
/// How a step ended. This one value yields the console line, the history entry, the reports and the exit code.
/// </summary>
/// <param name="Message">What was done, why it was skipped, or what went wrong.</param>
public sealed record StepResult(string Job, StepKind Step, Outcome Outcome, string Message, DateTimeOffset Started)
{
    /// <summary>The name of the sync, if the step concerns a named sync.</summary>
    public string? Name { get; init; }

    public double Seconds { get; init; }

    public IReadOnlyList<string> Frames { get; init; } = [];

    public IReadOnlyList<string> Warnings { get; init; } = [];

    /// <summary>The size of the backup, or the bytes that a sync transferred.</summary>
    public long? Bytes { get; init; }

    /// <summary>For how many seconds containers were down. Null if none was stopped or paused.</summary>
    public double? Downtime { get; init; }

    [JsonIgnore]
    public SkipCause SkipCause { get; init; }

    [JsonIgnore]
    public bool IsFailure => Outcome >= Outcome.Failed;

    /// <summary>Whether a verification has failed before it could read any backup, and so found no damage.</summary>
    internal bool IsUnreached { get; init; }
}
