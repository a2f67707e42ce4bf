using VBackup.Core.Contracts;
using VBackup.Modules.Checks.FileAge;

namespace VBackup.Modules.Checks.Changed;

/// <summary>
/// Passes when the sources have changed. Before a backup, the engine compares them with its record of the last backup.
/// A sync has no such record, and goes by the files' times.
/// </summary>
internal sealed class ChangedCheck : ICheck, IComparingCheck
{
    public Task<Verdict> EvaluateAsync(
        DateTimeOffset lastRun, Func<Task<IReadOnlyList<SourceView>>> sources, CancellationToken cancel) =>
        new FileAgeCheck(new FileAgeOptions()).EvaluateAsync(lastRun, sources, cancel);
}

/// <summary>The check has no keys.</summary>
internal sealed record ChangedOptions;
