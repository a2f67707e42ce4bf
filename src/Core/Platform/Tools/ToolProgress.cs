namespace VBackup.Core.Platform.Tools;

/// <summary>
/// Tells whether a tool that reports nothing is at work, by what it reads, writes and computes.
/// The thresholds lie above what a blocked tool spends on keep-alive messages and timers.
/// </summary>
internal sealed class ToolProgress(IChildProcess child)
{
    private const long LeastBytes = 16 * 1024;
    private const long LeastBytesPerSecond = 500;
    private const double LeastShareOfProcessor = 0.05;

    private long _ignoredBytes;
    private ToolUsage? _atLastProgress;
    private Deadline _sinceLastProgress;

    /// <inheritdoc cref="ToolUsage.IsBlocked"/>
    public bool IsBlocked { get; private set; }

    /// <summary>Leaves a line of output out of the count. A blocked tool may go on printing its status.</summary>
    public void Ignore(string line) => Interlocked.Add(ref _ignoredBytes, line.Length + 1);

    public async Task<bool> HasProgressedAsync()
    {
        var usage = await child.MeasureAsync();
        IsBlocked = usage.IsBlocked;
        usage = usage with { Bytes = usage.Bytes - Interlocked.Read(ref _ignoredBytes) };
        if (_atLastProgress is { } before && !IsWork(before, usage, _sinceLastProgress.Elapsed))
        {
            return false;
        }

        // The first measurement counts as progress too, because the tool is new.
        _atLastProgress = usage;
        _sinceLastProgress = Deadline.Unlimited();
        return true;
    }

    private static bool IsWork(ToolUsage before, ToolUsage after, TimeSpan elapsed) =>
        after.Bytes - before.Bytes >= LeastBytes + (LeastBytesPerSecond * elapsed.TotalSeconds)
        || after.ProcessorTime - before.ProcessorTime >= elapsed * LeastShareOfProcessor;
}
