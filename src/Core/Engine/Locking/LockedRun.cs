using VBackup.Core.Contracts.Steps;
using VBackup.Core.Engine.Steps;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Platform;
using VBackup.Core.Reporting;
using VBackup.Core.State.Locks;
using VBackup.Core.State.Results;

namespace VBackup.Core.Engine.Locking;

/// <summary>
/// The time during which a command or a request has its share in the run lock.
/// Results are collected, and written to the history, only then.
/// </summary>
internal sealed class LockedRun : IAsyncDisposable
{
    private static readonly TimeSpan TimeToWrite = TimeSpan.FromSeconds(10);

    private readonly IDisposable _share;
    private readonly Settings _settings;
    private readonly EventBus _events;
    private readonly History _history;
    private readonly BackgroundWriter _historyWriter = new();
    private volatile IReadOnlyList<StepResult> _results = [];

    public LockedRun(IDisposable share, Settings settings, EventBus events, History history)
    {
        _share = share;
        _settings = settings;
        _events = events;
        _history = history;
        events.Subscribe(Record);
    }

    /// <summary>The results so far, including those of recoveries.</summary>
    public IReadOnlyList<StepResult> Results => _results;

    public bool HasFailed => _results.Any(result => result.IsFailure);

    /// <summary>
    /// The recovery with which the run began. It goes on beside the run's own steps if it takes long.
    /// </summary>
    public Task Recovery { get; set; } = Task.CompletedTask;

    public async ValueTask DisposeAsync()
    {
        await Recovery.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        _events.Unsubscribe(Record);
        await _historyWriter.Written.EndsWithinAsync(TimeToWrite);
        _share.Dispose();
    }

    private void Record(RunEvent runEvent)
    {
        if (runEvent is StepFinished finished)
        {
            _results = [.. _results, finished.Result];
        }

        if (runEvent is StepFinished or StepKilled or DeviceMissed)
        {
            _historyWriter.Write(() => AddToHistory(runEvent));
        }
    }

    /// <summary>A step that is skipped has not locked its job, so two runs may add to one history at once.</summary>
    private void AddToHistory(RunEvent runEvent)
    {
        using var turn = RunLock
            .AwaitAsync(() => RunLock.TryAcquire(_settings, ".history-lock"), CancellationToken.None)
            .GetAwaiter().GetResult();
        _history.Record(runEvent);
    }
}
