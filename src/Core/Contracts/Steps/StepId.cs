using VBackup.Core.Jobs;
using VBackup.Core.Reporting;

namespace VBackup.Core.Contracts.Steps;

/// <summary>Which step of which job.</summary>
/// <param name="Name">The name of the sync, if the step concerns a named sync.</param>
internal sealed record StepId(string Job, StepKind Kind, string? Name = null)
{
    /// <summary>A step as output names it, such as <c>sync nas</c>.</summary>
    public static string Label(StepKind kind, string? name) =>
        name is null ? Words.Of(kind) : $"{Words.Of(kind)} {name}";

    /// <summary>The label as part of a file name, such as <c>sync-nas</c>.</summary>
    public string FileLabel => Name is null ? Words.Of(Kind) : $"{Words.Of(Kind)}-{Name}";

    public StepResult Ends(Outcome outcome, string message, DateTimeOffset started) =>
        new(Job, Kind, outcome, message, started) { Name = Name };
}
