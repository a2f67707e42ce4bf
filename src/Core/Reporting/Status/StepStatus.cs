using System.Text.Json.Serialization;
using VBackup.Core.Contracts.Steps;
using VBackup.Core.Jobs;

namespace VBackup.Core.Reporting.Status;

/// <summary>Where one step of a job stands.</summary>
/// <param name="LastResult">The step's last result other than a skip.</param>
/// <param name="LastSuccess">
/// When the step last succeeded or was found up to date, even if that no longer counts.
/// </param>
/// <param name="NextDue">
/// When the step is due by its frames and schedule, which may be in the past. Null if the step is turned off.
/// </param>
/// <param name="Overdue">Whether the step has had no success for the job's <c>max_age</c>.</param>
/// <param name="Bytes">The size of the last backup, or what the last sync transferred.</param>
internal sealed record StepStatus(
    string Job,
    StepKind Step,
    string? Name,
    StepResult? LastResult,
    DateTimeOffset? LastSuccess,
    DateTimeOffset? NextDue,
    bool Overdue,
    long? Bytes)
{
    /// <summary>When a drill last restored a backup. Only a backup step has this time.</summary>
    public DateTimeOffset? LastProven { get; init; }

    /// <summary>
    /// When the step will have been due for a whole interval. Null where a check, a person or <c>max_age</c> says how
    /// long is too long.
    /// </summary>
    [JsonIgnore]
    public DateTimeOffset? LateAt { get; init; }

    /// <summary>When the step passes the job's <c>max_age</c>. Null if that does not apply to it.</summary>
    [JsonIgnore]
    public DateTimeOffset? OverdueAt { get; init; }

    /// <summary>What has changed in the config, so that the step's last success no longer counts.</summary>
    [JsonIgnore]
    public string? ScopeChange { get; init; }

    /// <summary>Why a sync that is due has not been able to use its device since its last run.</summary>
    [JsonIgnore]
    public string? DeviceProblem { get; init; }

    /// <summary>Says since when the step has not succeeded, and what keeps it from running.</summary>
    /// <param name="remark">Words that go between the two.</param>
    public string DescribeLapse(string remark = "")
    {
        var lapse = (ScopeChange, LastSuccess) switch
        {
            ({ } change, { } time) => $"the success of {Words.Time(time)} no longer counts, because {change}",
            (_, { } time) => $"no success since {Words.Time(time)}",
            _ => "no success yet",
        };
        return $"{StepId.Label(Step, Name)}: {lapse}{remark}{(DeviceProblem is null ? "" : $"; {DeviceProblem}")}";
    }
}
