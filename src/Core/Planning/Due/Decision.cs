using VBackup.Core.Contracts.Conditions;
using VBackup.Core.Jobs;
using VBackup.Core.Reporting;

namespace VBackup.Core.Planning.Due;

/// <summary>Whether a step runs, for which frames, and why.</summary>
internal sealed record Decision(IReadOnlyList<Frame> Frames, string Reason)
{
    public bool Runs => Frames.Count > 0;

    public SkipCause SkipCause { get; init; }

    public IReadOnlyList<string> Warnings { get; init; } = [];

    public DeviceAccess Device { get; init; } = DeviceAccess.Granted;

    public static Decision Skip(string reason, SkipCause cause = SkipCause.NotDue) =>
        new([], reason) { SkipCause = cause };
}
