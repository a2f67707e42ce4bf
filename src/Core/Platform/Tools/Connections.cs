using VBackup.Core.Files;

namespace VBackup.Core.Platform.Tools;

/// <summary>
/// The logins that stay open between calls, and among the syncs to one host. Only one step at a time may use them.
/// </summary>
internal sealed class Connections(Func<Scratch> newScratch) : IAsyncDisposable
{
    private readonly Dictionary<string, IConnection> _open = [];
    private Scratch? _scratch;

    /// <summary>A scratch folder that lasts as long as the connections do.</summary>
    public Scratch Scratch => _scratch ??= newScratch();

    /// <param name="key">Everything that tells one login from another.</param>
    public async Task<T> GetAsync<T>(string key, Func<Task<T>> open)
        where T : class, IConnection
    {
        key = $"{typeof(T).Name} {key}";
        if (_open.TryGetValue(key, out var connection) && !connection.IsAlive)
        {
            _open.Remove(key);
            await connection.DisposeAsync();
        }

        if (!_open.TryGetValue(key, out connection))
        {
            connection = await open();
            _open[key] = connection;
        }

        return (T)connection;
    }

    /// <summary>
    /// Closes all connections. New ones can be opened afterwards, as after a failure that a connection may have caused.
    /// </summary>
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

/// <summary>An open login. Closing a connection never throws, and never takes long.</summary>
internal interface IConnection : IAsyncDisposable
{
    bool IsAlive { get; }
}
