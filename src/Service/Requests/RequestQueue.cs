using System.Threading.Channels;

namespace VBackup.Service.Requests;

/// <summary>Requests that wait for the one worker, in order. One that equals another that has not begun yet joins it.</summary>
internal sealed class RequestQueue
{
    public const int MostRequests = 100, MostIds = 1000;
    public const string Refusal = "too many requests are waiting, or the service is stopping. Try again later.";

    private const int KeptTickets = 50;

    private readonly Channel<Ticket> _order = Channel.CreateUnbounded<Ticket>();
    private readonly List<Ticket> _unfinished = [];
    private readonly Queue<Ticket> _finished = [];
    private readonly Lock _gate = new();
    private bool _isClosed;

    public bool HasWork => Unfinished.Count > 0;

    /// <summary>In their order.</summary>
    public IReadOnlyList<Ticket> Unfinished
    {
        get
        {
            using var turn = _gate.EnterScope();
            return [.. _unfinished];
        }
    }

    /// <summary>Null if there is no room. For the service's own ticks, of which there are two kinds, there always is.</summary>
    /// <param name="id">Of whoever waits for the answer. All who give the same one, or none, share an answer.</param>
    public Ticket? TryAdd(Request request, string? id = null)
    {
        using var turn = _gate.EnterScope();
        var waiting = _unfinished.FindAll(ticket => !ticket.HasBegun);
        var ticket = waiting.Find(other => other.Request == request && !other.Cancelled.IsCancellationRequested);
        var isFull = (ticket is null && waiting.Count >= MostRequests) || waiting.Sum(other => other.Askers.Count) >= MostIds;
        if (_isClosed || (isFull && !request.Run.Unattended))
        {
            return ticket?.Askers.Contains(id) == true ? ticket : null;
        }

        if (ticket is null)
        {
            _unfinished.Add(ticket = new Ticket(request));
            _order.Writer.TryWrite(ticket);
        }

        if (!ticket.Askers.Contains(id))
        {
            ticket.Askers.Add(id);
        }

        return ticket;
    }

    /// <summary>Among those that are unfinished, and the last few others.</summary>
    public Ticket? Find(string id)
    {
        using var turn = _gate.EnterScope();
        return _unfinished.Concat(_finished).FirstOrDefault(ticket => ticket.Id == id);
    }

    /// <summary>It can still be joined, while the worker waits for the lock.</summary>
    public Task<Ticket> NextAsync(CancellationToken cancel) => _order.Reader.ReadAsync(cancel).AsTask();

    /// <summary>Takes no more, and returns those that are left.</summary>
    public IReadOnlyList<Ticket> Close()
    {
        using var turn = _gate.EnterScope();
        _isClosed = true;
        return [.. _unfinished];
    }

    /// <summary>From now on, an equal request may be about newer data, and needs a run of its own.</summary>
    public void Begin(Ticket ticket)
    {
        using var turn = _gate.EnterScope();
        ticket.HasBegun = true;
    }

    public void Finish(Ticket ticket, Answer answer)
    {
        using var turn = _gate.EnterScope();
        ticket.Answer = answer;
        _unfinished.Remove(ticket);

        // Idle ticks would push out those that someone may ask about.
        if (ticket.HasBegun || !ticket.Request.Run.Unattended)
        {
            _finished.Enqueue(ticket);
            _ = _finished.Count > KeptTickets && _finished.TryDequeue(out _);
        }
    }
}
