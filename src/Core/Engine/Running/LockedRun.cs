using VBackup.Core.Engine.Steps;
using VBackup.Core.Reporting;
using VBackup.Core.State.Results;

namespace VBackup.Core.Engine.Running;

/// <summary>
/// The time during which a command holds the run lock. Results are collected, and written to the history, only then.
/// </summary>
internal sealed class LockedRun : IDisposable
{
    private readonly IDisposable _lock;
    private readonly EventBus _events;
    private readonly History _history;
    private readonly List<StepResult> _results = [];

    public LockedRun(IDisposable runLock, EventBus events, History history)
    {
        _lock = runLock;
        _events = events;
        _history = history;
        events.Subscribe(Collect);
        events.Subscribe(history.Record);
    }

    /// <summary>The results so far, including those of the recovery with which the run began.</summary>
    public IReadOnlyList<StepResult> Results => _results;

    public bool HasFailed => _results.Exists(result => result.IsFailure);

    public void Dispose()
    {
        _events.Unsubscribe(Collect);
        _events.Unsubscribe(_history.Record);
        _lock.Dispose();
    }

    private void Collect(RunEvent runEvent)
    {
        if (runEvent is StepFinished finished)
        {
            _results.Add(finished.Result);
        }
    }
}
