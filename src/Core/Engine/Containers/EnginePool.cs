using VBackup.Core.Contracts.Containers;

namespace VBackup.Core.Engine.Containers;

/// <summary>
/// Keeps one client for each container engine that a command uses. No client connects before its first call.
/// </summary>
/// <param name="connect">Makes a client for the engine at an address, or for the default engine.</param>
internal sealed class EnginePool(Func<string?, IContainerEngine> connect) : IDisposable
{
    private readonly Dictionary<string, IContainerEngine> _byAddress = [];

    /// <param name="address">Null for the default engine.</param>
    public IContainerEngine At(string? address)
    {
        // Only a client knows the full form of an address.
        var engine = connect(address);
        lock (_byAddress)
        {
            if (!_byAddress.TryAdd(engine.Address, engine))
            {
                engine.Dispose();
            }

            return _byAddress[engine.Address];
        }
    }

    /// <param name="addresses">Null stands for the default engine.</param>
    public async Task<bool> AnyAnswersAsync(IEnumerable<string?> addresses, CancellationToken cancel)
    {
        foreach (var engine in addresses.Select(At).Distinct())
        {
            Task describing = engine.DescribeAsync(cancel);
            await describing.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            if (describing.IsCompletedSuccessfully)
            {
                return true;
            }
        }

        return false;
    }

    public void Dispose()
    {
        foreach (var engine in _byAddress.Values)
        {
            engine.Dispose();
        }
    }
}
