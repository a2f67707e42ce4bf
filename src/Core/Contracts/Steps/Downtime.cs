using VBackup.Core.Contracts.Containers;

namespace VBackup.Core.Contracts.Steps;

/// <summary>
/// Adds up for how long a step keeps containers stopped or paused, and remembers which it has started again.
/// </summary>
internal sealed class Downtime(TimeProvider clock)
{
    private readonly List<(IContainerEngine Engine, string Name)> _restarted = [];
    private long? _since;

    /// <summary>Null if no container was stopped.</summary>
    public TimeSpan? Total { get; private set; }

    /// <summary>Whether containers are down right now.</summary>
    public bool IsRunning => _since is not null;

    /// <summary>The containers that were started again, in that order.</summary>
    public IEnumerable<(IContainerEngine Engine, string Name)> Restarted => _restarted.Distinct();

    /// <summary>
    /// The end of a step's message, such as ", db down 0.6 s". Empty if no container was started again.
    /// </summary>
    public string Summary => Total is { } total && _restarted.Count > 0
        ? $", {Words.List(_restarted.Select(container => container.Name).Reverse().Distinct())} "
            + $"down {Words.Duration(total)}"
        : "";

    public void Begin() => _since ??= clock.GetTimestamp();

    public void End()
    {
        if (_since is { } since)
        {
            Total = (Total ?? TimeSpan.Zero) + clock.GetElapsedTime(since);
            _since = null;
        }
    }

    public void AddRestarted(IContainerEngine engine, string name) => _restarted.Add((engine, name));

    /// <summary>
    /// Takes over the downtime on the source of a volume operation. It counts in place of the downtime on the target.
    /// </summary>
    public void Adopt(Downtime source)
    {
        _restarted.AddRange(source._restarted);
        Total = source.Total ?? Total;
    }
}
