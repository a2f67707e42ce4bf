using System.Threading.Channels;

namespace VBackup.Service.Requests;

/// <summary>Requests that wait for the one worker, in order. One that equals another that has not begun yet joins it.</summary>
internal sealed class RequestQueue
{
    public const int MostRequests = 100, MostIds = 1000;

    private readonly Channel<Entry> _order = Channel.CreateUnbounded<Entry>();
    private readonly List<Entry> _joinable = [];
    private Entry? _current;
    private int _unfinished;
    private bool _isClosed;

    public bool HasWork => Volatile.Read(ref _unfinished) > 0;

    /// <summary>False if there is no room. For the service's own ticks, of which there are two kinds, there always is.</summary>
    /// <param name="id">Of whoever waits for the answer. All who give the same one, or none, share an answer.</param>
    public bool TryAdd(Request request, string? id = null)
    {
        lock (_joinable)
        {
            var entry = _joinable.Find(waiting => waiting.Request == request);
            var isFull = (entry is null && _joinable.Count >= MostRequests) || _joinable.Sum(waiting => waiting.Ids.Count) >= MostIds;
            if (_isClosed || (isFull && !request.Run.Unattended))
            {
                return entry?.Ids.Contains(id) == true;
            }

            if (entry is null)
            {
                _joinable.Add(entry = new Entry(request));
                Interlocked.Increment(ref _unfinished);
                _order.Writer.TryWrite(entry);
            }

            entry.Ids.AddRange(entry.Ids.Contains(id) ? [] : [id]);
            return true;
        }
    }

    /// <summary>Makes the next request the current one. It can still be joined, while the worker waits for the lock.</summary>
    public async Task<Request> NextAsync(CancellationToken cancel) => (_current = await _order.Reader.ReadAsync(cancel)).Request;

    /// <summary>Takes no more, and makes each of those that are left the current one in turn.</summary>
    public IEnumerable<Request> TakeRest()
    {
        lock (_joinable)
        {
            _isClosed = true;
        }

        while (_order.Reader.TryRead(out _current))
        {
            yield return _current.Request;
        }
    }

    /// <summary>From now on, an equal request may be about newer data, and needs a run of its own.</summary>
    public void Begin()
    {
        lock (_joinable)
        {
            _joinable.Remove(_current!);
        }
    }

    /// <returns>The ids of those who wait for the current request.</returns>
    public IReadOnlyList<string?> Finish()
    {
        Begin();
        Interlocked.Decrement(ref _unfinished);
        return _current!.Ids;
    }

    private sealed class Entry(Request request)
    {
        public Request Request => request;

        public List<string?> Ids { get; } = [];
    }
}
