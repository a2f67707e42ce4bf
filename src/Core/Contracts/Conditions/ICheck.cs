namespace VBackup.Core.Contracts;

/// <summary>
/// A further condition on a frame that is due. It is not asked about a frame that has never run, and changes nothing.
/// </summary>
public interface ICheck
{
    /// <param name="sources">
    /// Finds the data that the step would read. It may ask Docker, so call it only if needed.
    /// </param>
    Task<Verdict> EvaluateAsync(
        DateTimeOffset lastRun, Func<Task<IReadOnlyList<SourceView>>> sources, CancellationToken cancel);
}

/// <summary>A check that counts something, and starts again after the step has succeeded.</summary>
public interface IResettingCheck
{
    Task ResetAsync(CancellationToken cancel);
}

/// <summary>
/// A check that, before a backup, stands for comparing the sources with the record of the last backup.
/// </summary>
internal interface IComparingCheck;

/// <summary>A yes or a no, with the reason in words.</summary>
public sealed record Verdict(bool Passed, string Reason);
