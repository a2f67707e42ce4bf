using VBackup.Core.Contracts.Steps;

namespace VBackup.Core.Engine.Capturing;

/// <summary>Makes a tool's second pass read every file that may have changed since the first read it.</summary>
/// <remarks>
/// borg and restic skip a file whose change time is still the one that they have recorded. But a write through mmap
/// moves that time only if the page was clean, so a file can change unnoticed after the first pass has read it.
/// All pages are therefore flushed before the pass. A file that is written to later has a change time from after the
/// flush, and each such file gets a new change time once the pass is over.
/// </remarks>
internal sealed class FirstPass(IReadOnlyList<LiveSource> sources) : IFirstPass
{
    // Change times come from a coarse clock, which on some file systems has only whole seconds.
    private static readonly TimeSpan Leeway = TimeSpan.FromSeconds(2);

    // For each source, the time just before its flush. Null if its change times cannot be relied on.
    private readonly Dictionary<LiveSource, DateTimeOffset?> _flushTimes = [];

    public Func<Task>? CleanUp { get; set; }

    public async Task<bool> BeginAsync(CancellationToken cancel)
    {
        foreach (var source in sources)
        {
            var now = await source.ReadClockAsync(cancel);
            var isReliable = await source.HasReliableTimesAsync(cancel) && await source.TryFlushAsync(cancel);
            _flushTimes[source] = isReliable ? now : null;
        }

        return !_flushTimes.ContainsValue(null) && sources.All(source => source.MayMarkEveryFile(cancel));
    }

    public async Task<bool> MarkChangedFilesAsync(CancellationToken cancel)
    {
        foreach (var (source, flushed) in _flushTimes)
        {
            if (flushed is null || !await source.TryMarkChangedSinceAsync(flushed.Value - Leeway, cancel))
            {
                return false;
            }
        }

        return true;
    }
}
