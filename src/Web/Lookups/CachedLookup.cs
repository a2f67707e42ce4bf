namespace VBackup.Web.Lookups;

/// <summary>
/// Something that is slow to find out, and may hang. It is asked only while someone looks, at most once at a time,
/// and nobody waits for it longer than they choose.
/// </summary>
internal sealed class CachedLookup<T>(TimeProvider clock)
    where T : class
{
    private static readonly TimeSpan Fresh = TimeSpan.FromSeconds(15), Usable = TimeSpan.FromMinutes(1);

    private readonly Lock _gate = new();
    private Task _asking = Task.CompletedTask;
    private volatile Entry? _last;

    /// <returns>Null if there is no recent answer.</returns>
    public async Task<T?> GetAsync(Func<Task<T>> ask, TimeSpan patience)
    {
        if (Within(Fresh) is { } fresh)
        {
            return fresh;
        }

        lock (_gate)
        {
            _asking = _asking.IsCompleted ? Task.Run(async () => _last = new Entry(await ask(), clock.GetTimestamp())) : _asking;
        }

        await _asking.WaitAsync(patience).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        return Within(Usable);
    }

    private T? Within(TimeSpan age) => _last is { } last && clock.GetElapsedTime(last.Timestamp) < age ? last.Value : null;

    private sealed record Entry(T Value, long Timestamp);
}
