using VBackup.Core.Reporting;

namespace VBackup.Service.Requests;

/// <summary>A request in the queue, with the triggers that wait for it, its progress and its cancellation.</summary>
#pragma warning disable CA1001 // A cancellation source without a timer holds nothing to release.
internal sealed class QueuedRequest(Request request)
#pragma warning restore CA1001
{
    private readonly CancellationTokenSource _cancellation = new();

    // The worker writes these fields, and other threads read them.
    private volatile IReadOnlyList<StepResult> _stepResults = [];
    private volatile StepProgressed? _progress;
    private volatile RequestResult? _result;
    private volatile bool _hasBegun;

    /// <summary>The id is random, so that an id from before a restart matches no request.</summary>
    public string Id { get; } = $"{Guid.NewGuid():N}"[..12];

    public Request Request => request;

    /// <summary>The ids of the triggers that wait for the request's result.</summary>
    public List<string?> TriggerIds { get; } = [];

    /// <summary>Is set once the request's steps have their places in the queue of steps.</summary>
    public TaskCompletionSource StepsQueued { get; } = new(TaskCreationOptions.RunContinuationsAsynchronously);

    public CancellationToken Cancelled => _cancellation.Token;

    public bool HasBegun { get => _hasBegun; set => _hasBegun = value; }

    /// <summary>Null until the request has ended.</summary>
    public RequestResult? Result { get => _result; set => _result = value; }

    /// <summary>The results of the steps that have ended so far.</summary>
    public IReadOnlyList<StepResult> StepResults => _stepResults;

    public StepProgressed? Progress => _progress;

    public void Cancel() => _ = _cancellation.CancelAsync();

    public void Record(RunEvent runEvent)
    {
        _progress = runEvent as StepProgressed;
        if (runEvent is StepFinished { Result: var result })
        {
            _stepResults = [.. _stepResults, result];
        }
    }
}
