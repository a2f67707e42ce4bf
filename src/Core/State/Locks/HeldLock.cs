namespace VBackup.Core.State.Locks;

/// <summary>The locks that one step has in the <see cref="LockTable"/>. Disposing gives them back.</summary>
internal sealed class HeldLock(LockHolder holder, Action<LockHolder> write, Action release) : IDisposable
{
    private Action? _release = release;
    private volatile LockHolder _holder = holder;

    public LockHolder Holder => _holder;

    /// <summary>
    /// Keeps some claims beyond <see cref="Dispose"/>, for a step that was given up and may still wake up and write.
    /// </summary>
    /// <param name="blockedWork">The claims are given back when this ends.</param>
    public void KeepUntil(Task blockedWork, Func<Claim, bool> isKept)
    {
        var releaseLater = Interlocked.Exchange(ref _release, null);
        _holder = _holder with { Claims = [.. _holder.Claims.Where(isKept)], IsStuck = true };
        _ = Task.WhenAll(Task.Run(() => write(_holder)), blockedWork)
            .ContinueWith(_ => releaseLater?.Invoke(), TaskScheduler.Default);
    }

    public void Dispose() => Interlocked.Exchange(ref _release, null)?.Invoke();
}
