using VBackup.Core.Contracts;
using VBackup.Core.Model.Jobs;

namespace VBackup.Core.Engine.Capturing;

/// <summary>How a step gets at its sources.</summary>
/// <param name="Copies">One for each source, or none if the step reads them directly.</param>
/// <param name="Reasons">For a dry run and the log.</param>
internal sealed record CapturePlan(IReadOnlyList<PlannedCopy> Copies, IReadOnlyList<string> Reasons)
{
    public static CapturePlan Direct(string? reason) => new([], reason is null ? [] : [$"capture direct: {reason}"]);
}

internal sealed record PlannedCopy(SourceView Source, SourceCopy Copy, CaptureMethod Method);

/// <summary>What one way of capturing has to offer for one source.</summary>
/// <param name="Copy">Null if that way is closed.</param>
/// <param name="Words">What it would do, or why it cannot.</param>
internal sealed record Offer(SourceCopy? Copy, string Words)
{
    public static Offer None(string why) => new(null, why);
}
