using System.Threading.Channels;

namespace VBackup.Service.Requests;

/// <summary>
/// The requests that wait or run, in order. A new request joins an equal request that has not begun yet.
/// </summary>
internal sealed class RequestQueue
{
    public const int MostRequests = 100;
    public const int MostIds = 1000;
    public const string Refusal = "too many requests are waiting, or the service is stopping. Try again later.";

    private const int KeptFinishedRequests = 50;

    private readonly Channel<QueuedRequest> _order = Channel.CreateUnbounded<QueuedRequest>();
    private readonly List<QueuedRequest> _unfinished = [];
    private readonly Queue<QueuedRequest> _finished = [];
    private readonly Lock _gate = new();
    private bool _isClosed;

    public bool HasWork => Unfinished.Count > 0;

    /// <summary>The running and the waiting requests, oldest first.</summary>
    public IReadOnlyList<QueuedRequest> Unfinished
    {
        get
        {
            using var turn = _gate.EnterScope();
            return [.. _unfinished];
        }
    }

    /// <summary>
    /// Adds a request, unless the queue is closed or full.
    /// A tick of the scheduler is added even to a full queue, as there are only two kinds of tick.
    /// </summary>
    /// <param name="id">
    /// The id of the trigger. Triggers with the same id, or with no id, share one published result.
    /// </param>
    /// <returns>The request in the queue, or null if the request is refused.</returns>
    public QueuedRequest? TryAdd(Request request, string? id = null)
    {
        using var turn = _gate.EnterScope();
        var waiting = _unfinished.FindAll(other => !other.HasBegun);
        var queued = waiting.Find(other => other.Request == request && !other.Cancelled.IsCancellationRequested);
        var hasTooManyRequests = queued is null && waiting.Count >= MostRequests;
        var hasTooManyIds = waiting.Sum(other => other.TriggerIds.Count) >= MostIds;
        var isFull = hasTooManyRequests || hasTooManyIds;
        if (_isClosed || (isFull && !request.Run.Unattended))
        {
            var isAlreadyWaiting = queued is not null && queued.TriggerIds.Contains(id);
            return isAlreadyWaiting ? queued : null;
        }

        if (queued is null)
        {
            queued = new QueuedRequest(request);
            _unfinished.Add(queued);
            _order.Writer.TryWrite(queued);
        }

        if (!queued.TriggerIds.Contains(id))
        {
            queued.TriggerIds.Add(id);
        }

        return queued;
    }

    /// <summary>Finds a request among the unfinished and the most recently finished requests.</summary>
    public QueuedRequest? Find(string id)
    {
        using var turn = _gate.EnterScope();
        return _unfinished.Concat(_finished).FirstOrDefault(queued => queued.Id == id);
    }

    /// <summary>
    /// Waits for the next request. Equal requests can still join that request until <see cref="Begin"/> is called.
    /// </summary>
    public Task<QueuedRequest> NextAsync(CancellationToken cancel) => _order.Reader.ReadAsync(cancel).AsTask();

    /// <summary>Refuses all further requests, and returns the unfinished requests.</summary>
    public IReadOnlyList<QueuedRequest> Close()
    {
        using var turn = _gate.EnterScope();
        _isClosed = true;
        return [.. _unfinished];
    }

    /// <summary>
    /// Marks a request as begun. An equal request that comes later may be about newer data, and gets a run of its own.
    /// </summary>
    public void Begin(QueuedRequest queued)
    {
        using var turn = _gate.EnterScope();
        queued.HasBegun = true;
    }

    public void Finish(QueuedRequest queued, RequestResult result)
    {
        using var turn = _gate.EnterScope();
        queued.Result = result;
        _unfinished.Remove(queued);

        // Ticks that found nothing to do are not kept, as they would push out the requests that a user may look up.
        if (queued.HasBegun || !queued.Request.Run.Unattended)
        {
            _finished.Enqueue(queued);
            if (_finished.Count > KeptFinishedRequests)
            {
                _finished.Dequeue();
            }
        }
    }
}
