using System.Threading.Channels;

namespace VBackup.Service.Requests;

/// <summary>Requests that wait for the one worker, in order. One that equals another that has not begun yet joins it.</summary>
internal sealed class RequestQueue
{
    public const int MostRequests = 100, MostIds = 1000;
    public const string Refusal = "too many requests are waiting, or the service is stopping. Try again later.";

    private const int KeptFinishedRequests = 50;

    private readonly Channel<QueuedRequest> _order = Channel.CreateUnbounded<QueuedRequest>();
    private readonly List<QueuedRequest> _unfinished = [];
    private readonly Queue<QueuedRequest> _finished = [];
    private readonly Lock _gate = new();
    private bool _isClosed;

    public bool HasWork => Unfinished.Count > 0;

    /// <summary>In their order.</summary>
    public IReadOnlyList<QueuedRequest> Unfinished
    {
        get
        {
            using var turn = _gate.EnterScope();
            return [.. _unfinished];
        }
    }

    /// <summary>Null if there is no room. For the service's own ticks, of which there are two kinds, there always is.</summary>
    /// <param name="id">Of whoever waits for the answer. All who give the same one, or none, share an answer.</param>
    public QueuedRequest? TryAdd(Request request, string? id = null)
    {
        using var turn = _gate.EnterScope();
        var waiting = _unfinished.FindAll(queued => !queued.HasBegun);
        var queued = waiting.Find(other => other.Request == request && !other.Cancelled.IsCancellationRequested);
        var isFull = (queued is null && waiting.Count >= MostRequests) || waiting.Sum(other => other.TriggerIds.Count) >= MostIds;
        if (_isClosed || (isFull && !request.Run.Unattended))
        {
            return queued?.TriggerIds.Contains(id) == true ? queued : null;
        }

        if (queued is null)
        {
            _unfinished.Add(queued = new QueuedRequest(request));
            _order.Writer.TryWrite(queued);
        }

        if (!queued.TriggerIds.Contains(id))
        {
            queued.TriggerIds.Add(id);
        }

        return queued;
    }

    /// <summary>Among those that are unfinished, and the last few others.</summary>
    public QueuedRequest? Find(string id)
    {
        using var turn = _gate.EnterScope();
        return _unfinished.Concat(_finished).FirstOrDefault(queued => queued.Id == id);
    }

    /// <summary>It can still be joined, while the worker waits for the lock.</summary>
    public Task<QueuedRequest> NextAsync(CancellationToken cancel) => _order.Reader.ReadAsync(cancel).AsTask();

    /// <summary>Takes no more, and returns those that are left.</summary>
    public IReadOnlyList<QueuedRequest> Close()
    {
        using var turn = _gate.EnterScope();
        _isClosed = true;
        return [.. _unfinished];
    }

    /// <summary>From now on, an equal request may be about newer data, and needs a run of its own.</summary>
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

        // Idle ticks would push out those that someone may ask about.
        if (queued.HasBegun || !queued.Request.Run.Unattended)
        {
            _finished.Enqueue(queued);
            _ = _finished.Count > KeptFinishedRequests && _finished.TryDequeue(out _);
        }
    }
}
