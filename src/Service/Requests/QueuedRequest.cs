using VBackup.Core.Reporting;

namespace VBackup.Service.Requests;

/// <summary>A request on its way through the queue: who waits for it, how far it has come, and the handle to cancel it by.</summary>
#pragma warning disable CA1001 // A cancellation source without a timer holds nothing to release.
internal sealed class QueuedRequest(Request request)
#pragma warning restore CA1001
{
    private readonly CancellationTokenSource _cancellation = new();

    // One thread writes these, and others read them.
    private volatile IReadOnlyList<StepResult> _stepResults = [];
    private volatile StepProgressed? _progress;
    private volatile RequestResult? _result;
    private volatile bool _hasBegun;

    /// <summary>Random, so that one from before a restart names nothing.</summary>
    public string Id { get; } = $"{Guid.NewGuid():N}"[..12];

    public Request Request => request;

    /// <summary>Of the triggers that wait for its answer.</summary>
    public List<string?> TriggerIds { get; } = [];

    public CancellationToken Cancelled => _cancellation.Token;

    public bool HasBegun { get => _hasBegun; set => _hasBegun = value; }

    /// <summary>Null until it is over.</summary>
    public RequestResult? Result { get => _result; set => _result = value; }

    /// <summary>Those so far.</summary>
    public IReadOnlyList<StepResult> StepResults => _stepResults;

    public StepProgressed? Progress => _progress;

    public void Cancel() => _ = _cancellation.CancelAsync();

    public void Follow(RunEvent runEvent)
    {
        _progress = runEvent as StepProgressed;
        if (runEvent is StepFinished { Result: var result })
        {
            _stepResults = [.. _stepResults, result];
        }
    }
}
