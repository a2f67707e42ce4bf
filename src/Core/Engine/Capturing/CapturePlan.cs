using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Snapshots;
using VBackup.Core.Model.Jobs;

namespace VBackup.Core.Engine.Capturing;

/// <summary>How a step reads its sources: directly, or from copies.</summary>
/// <param name="Copies">One for each source, or none if the step reads them directly.</param>
/// <param name="Reasons">Why this way was chosen, for a dry run and the log.</param>
internal sealed record CapturePlan(IReadOnlyList<PlannedCopy> Copies, IReadOnlyList<string> Reasons)
{
    public static CapturePlan Direct(string? reason) => new([], reason is null ? [] : [$"capture direct: {reason}"]);
}

internal sealed record PlannedCopy(SourceView Source, SourceCopy Copy, CaptureMethod Method);
