using VBackup.Core.Files;

namespace VBackup.Core.Platform.Tools;

/// <summary>The logins that stay open from one call to the next, and among the syncs to one host. It has one user at a time.</summary>
internal sealed class Connections(Func<Scratch> newScratch) : IAsyncDisposable
{
    private readonly Dictionary<string, IConnection> _open = [];
    private Scratch? _scratch;

    /// <summary>It lasts as long as they do.</summary>
    public Scratch Scratch => _scratch ??= newScratch();

    /// <param name="key">All that tells one login from another.</param>
    public async Task<T> GetAsync<T>(string key, Func<Task<T>> open)
        where T : class, IConnection
    {
        key = $"{typeof(T).Name} {key}";
        if (_open.TryGetValue(key, out var connection) && !connection.IsAlive)
        {
            _open.Remove(key);
            await connection.DisposeAsync();
        }

        return (T)(_open.GetValueOrDefault(key) ?? (_open[key] = await open()));
    }

    /// <summary>Closes them all. It can be used again afterwards, as after a failure that a connection may be to blame for.</summary>
    public async ValueTask DisposeAsync()
    {
        foreach (var connection in _open.Values)
        {
            await connection.DisposeAsync();
        }

        _open.Clear();
        _scratch?.Delete();
        _scratch = null;
    }
}

/// <summary>Closing it never throws, and never takes long.</summary>
internal interface IConnection : IAsyncDisposable
{
    bool IsAlive { get; }
}
