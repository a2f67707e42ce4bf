using VBackup.Core.Contracts.Containers;

namespace VBackup.Core.Engine.Containers;

/// <summary>
/// Notices a container that something else starts or unpauses while data has to stay still,
/// also if it has stopped again since. An engine has no way to forbid that.
/// </summary>
/// <param name="since">The engine's time, read before the containers were stopped or paused.</param>
/// <param name="mustStayDown">
/// Tells which containers, besides the watched ones, must not start. Null if any may.
/// </param>
internal sealed class StartWatch(IContainerEngine engine, string since, Func<Container, bool>? mustStayDown)
{
    private readonly Dictionary<string, Container> _watched = [];
    private string _eventsReadUntil = since;

    /// <param name="container">The container's state just after it was stopped or paused.</param>
    public void Add(Container container) => _watched[container.Id] = container;

    /// <summary>Stops watching a container that vbackup itself is about to start.</summary>
    public void Remove(string id) => _watched.Remove(id);

    /// <summary>The containers that have run since they were added, in their present state.</summary>
    public async Task<IReadOnlyList<Container>> FindStartedAsync(CancellationToken cancel)
    {
        var started = new List<Container>();
        foreach (var before in _watched.Values.ToList())
        {
            if (await engine.FindContainerAsync(before.Id, cancel) is { } now && HasRun(before, now))
            {
                started.Add(now);
            }
        }

        if (mustStayDown is not null || _watched.Values.Any(container => container.State == ContainerState.Paused))
        {
            started.AddRange(await FindInEventsAsync(cancel));
        }

        return [.. started.DistinctBy(container => container.Id)];
    }

    private static bool HasRun(Container before, Container now) =>
        now.State == ContainerState.Running || now.State != before.State || now.StartedAt != before.StartedAt;

    /// <summary>
    /// Only the events show a container that was unpaused and paused again, or one that was not known before.
    /// </summary>
    private async Task<List<Container>> FindInEventsAsync(CancellationToken cancel)
    {
        var started = new List<Container>();
        var now = (await engine.DescribeAsync(cancel)).Time;
        var events = await engine.ReadEventsAsync(_eventsReadUntil, now, cancel);
        foreach (var id in events.Select(happened => happened.StartedId).OfType<string>().Distinct())
        {
            if (_watched.TryGetValue(id, out var watched))
            {
                // A stopped container is judged by its start time instead,
                // as this event may be from just before its stop.
                if (watched.State == ContainerState.Paused)
                {
                    started.Add(watched);
                }
            }
            else if (mustStayDown is not null && await engine.FindContainerAsync(id, cancel) is { IsSelf: false } other
                && mustStayDown(other))
            {
                started.Add(other);
            }
        }

        _eventsReadUntil = now;
        return started;
    }
}
