using VBackup.Core.Platform;
using VBackup.Service.Requests;

namespace VBackup.Service.Running;

/// <summary>
/// Serves the requests side by side. Only requests for the same jobs wait for each other here, so that they keep their
/// order and equal ones merge. Their steps then share one queue in the engine.
/// </summary>
internal sealed class Worker(RequestQueue queue, RequestServer server)
{
    // A request for all jobs waits no longer than this for an earlier one, which may be in a long upload.
    private static readonly TimeSpan LongestWaitForAllJobs = TimeSpan.FromMinutes(1);
    private static readonly TimeSpan TimeToQueueSteps = TimeSpan.FromSeconds(2);

    private readonly List<(QueuedRequest Queued, Task Served)> _underWay = [];

    /// <summary>
    /// Raised when a request has ended, with a result for each MQTT trigger that waits for the request.
    /// </summary>
    public event Action<IReadOnlyList<RequestResult>>? Finished;

    public async Task RunAsync(CancellationToken stop)
    {
        try
        {
            while (true)
            {
                var next = queue.NextAsync(stop);
                await Task.WhenAny(next, AllServed());
                var queued = await IdleMemory.ReleaseWhileWaitingAsync(next);
                _underWay.RemoveAll(request => request.Served.IsCompletedSuccessfully);
                var turn = TurnOf(queued.Request);
                _underWay.Add((queued, Task.Run(() => ServeAsync(queued, turn, stop), CancellationToken.None)));
            }
        }
        finally
        {
            await AllServed();
            foreach (var queued in queue.Close())
            {
                Finish(queued, RequestResult.For(queued.Request, RequestOutcome.Cancelled, RequestServer.Stopping));
            }
        }
    }

    private Task AllServed() => Task.WhenAll(_underWay.Select(request => request.Served));

    /// <summary>A task that ends when a new request may be served. A tick of the scheduler waits for nothing.</summary>
    private Task TurnOf(Request request)
    {
        var waits =
            from earlier in _underWay
            let other = earlier.Queued.Request
            where !request.Run.Unattended && !other.Run.Unattended && other.IsDryRun == request.IsDryRun
            select (other.Run.JobName, request.Run.JobName) switch
            {
                (null, null) => earlier.Served.EndsWithinAsync(LongestWaitForAllJobs),
                var (first, second) when first == second => earlier.Served,
                _ => Task.WhenAny(earlier.Served, earlier.Queued.StepsQueued.Task).EndsWithinAsync(TimeToQueueSteps),
            };
        return Task.WhenAll(waits.ToList());
    }

    private async Task ServeAsync(QueuedRequest queued, Task turn, CancellationToken stop) =>
        Finish(queued, await server.ServeAsync(queued, turn, stop));

    private void Finish(QueuedRequest queued, RequestResult result)
    {
        queue.Finish(queued, result);
        var isFromMqtt = queued.Request is { Run.Unattended: false, IsFromWeb: false };
        Finished?.Invoke(isFromMqtt ? [.. queued.TriggerIds.Select(id => result with { Id = id })] : []);
    }
}
