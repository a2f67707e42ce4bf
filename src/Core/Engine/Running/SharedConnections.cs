using System.Collections.Concurrent;
using VBackup.Core.Engine.Steps;
using VBackup.Core.Platform.Tools;

namespace VBackup.Core.Engine.Running;

/// <summary>Keeps a run's logins open from one sync to the next sync to the same server.</summary>
internal sealed class SharedConnections(StepContextFactory contexts)
{
    private readonly ConcurrentDictionary<string, Connections> _unusedByDestination = [];

    public bool IsEmpty => _unusedByDestination.IsEmpty;

    /// <summary>Lends the connections to a destination to one step. A step beside it gets new ones.</summary>
    public Connections Borrow(string destination) =>
        _unusedByDestination.TryRemove(destination, out var unused) ? unused : contexts.NewConnections();

    public async Task ReturnAsync(string destination, Connections connections)
    {
        if (!_unusedByDestination.TryAdd(destination, connections))
        {
            await connections.DisposeAsync();
        }
    }

    public async Task CloseAsync(string destination)
    {
        if (_unusedByDestination.TryRemove(destination, out var connections))
        {
            await connections.DisposeAsync();
        }
    }

    public Task CloseAllAsync() => Task.WhenAll(_unusedByDestination.Keys.Select(CloseAsync));
}
