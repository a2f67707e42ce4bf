namespace VBackup.Web.Lookups;

/// <summary>
/// Caches a value whose lookup is slow and may hang. The lookup runs only on demand, and only once at a time.
/// Each caller chooses how long to wait for the lookup.
/// </summary>
internal sealed class CachedLookup<T>(TimeProvider clock)
    where T : class
{
    private static readonly TimeSpan RefreshAfter = TimeSpan.FromSeconds(15);
    private static readonly TimeSpan DiscardAfter = TimeSpan.FromMinutes(1);

    private readonly Lock _gate = new();
    private Task _lookup = Task.CompletedTask;
    private volatile Entry? _last;

    /// <returns>Null if there is no recent value.</returns>
    public async Task<T?> GetAsync(Func<Task<T>> lookUp, TimeSpan patience)
    {
        if (ValueYoungerThan(RefreshAfter) is { } fresh)
        {
            return fresh;
        }

        lock (_gate)
        {
            if (_lookup.IsCompleted)
            {
                _lookup = Task.Run(async () => _last = new Entry(await lookUp(), clock.GetTimestamp()));
            }
        }

        await _lookup.WaitAsync(patience).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        return ValueYoungerThan(DiscardAfter);
    }

    private T? ValueYoungerThan(TimeSpan age) =>
        _last is { } last && clock.GetElapsedTime(last.Timestamp) < age ? last.Value : null;

    private sealed record Entry(T Value, long Timestamp);
}
