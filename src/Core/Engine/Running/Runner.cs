using VBackup.Core.Engine.Locking;
using VBackup.Core.Engine.Steps;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Planning.Due;
using VBackup.Core.Reporting;
using VBackup.Core.State.Locks;

namespace VBackup.Core.Engine.Running;

/// <summary>Works through the agenda of one request, in the order that the <see cref="StepQueue"/> gives.</summary>
internal sealed class Runner(
    Settings settings, Planner planner, StepStarter starter, DeviceLeases leases, SharedConnections connections,
    EventBus events, TimeProvider clock, RunRequest request, RunOptions options)
{
    private readonly StepQueue _queue = options.Queue ?? new StepQueue(settings.MaxParallel, overtakes: false, clock);
    private readonly QueuedRun _run = new(request);
    private readonly List<PendingStep> _unfinished = [];
    private readonly Dictionary<Task<StepAttempt>, PendingStep> _attempts = [];
    private readonly List<(PendingStep Step, StepResult Result)> _results = [];
    private readonly List<LockedException> _busyJobs = [];

    /// <remarks>The steps are in the queue by the time that this returns its task.</remarks>
    public async Task<RunOmissions> RunAsync(IReadOnlyList<JobEntry> jobs, CancellationToken cancel)
    {
        Enqueue(planner.AgendaOf(jobs, request));
        try
        {
            while (_unfinished.Count > 0)
            {
                await AdvanceAsync(cancel);
            }
        }
        finally
        {
            _unfinished.ForEach(_queue.Remove);
        }

        await connections.CloseAllAsync();
        await leases.EndAllAsync();
        return new RunOmissions(_busyJobs, starter.IsSuspended);
    }

    private void Enqueue(List<AgendaItem> agenda)
    {
        var steps = agenda.ConvertAll(item => new PendingStep(_run, item));
        _unfinished.AddRange(steps);
        foreach (var step in steps.FindAll(step => !_queue.TryAdd(step)))
        {
            var result = starter.Skip(step.Item, Decision.Skip("an earlier request is still waiting to run it"));
            Finish(step, result);
        }
    }

    /// <summary>Starts a step, or else waits a moment for one to end.</summary>
    private async Task AdvanceAsync(CancellationToken cancel)
    {
        if (cancel.IsCancellationRequested && _unfinished.Find(CanBeDropped) is { } dropped)
        {
            // After a cancellation, only a job that has begun reports its remaining steps.
            Finish(dropped, starter.HasStarted(dropped.Item) ? starter.Cancel(dropped.Item, cancel) : null);
            return;
        }

        if (!cancel.IsCancellationRequested && _queue.StartNext(_run) is { } next)
        {
            _attempts[starter.TryRunAsync(next, _queue, cancel)] = next;
            return;
        }

        await Task.WhenAny([.. _attempts.Keys, Task.Delay(StepLocker.PollInterval, CancellationToken.None)]);
        foreach (var (attempt, step) in _attempts.Where(entry => entry.Key.IsCompleted).ToList())
        {
            _attempts.Remove(attempt);
            await SettleAsync(step, await attempt);
        }
    }

    private bool CanBeDropped(PendingStep step) =>
        step.Phase == StepPhase.Waiting && !_attempts.Values.Any(other => other.IsOfSameJobAs(step));

    private async Task SettleAsync(PendingStep step, StepAttempt attempt)
    {
        if (attempt.Refusal is { } refusal)
        {
            _busyJobs.Add(refusal);
            var ofSameJob = _unfinished.FindAll(other => other.IsOfSameJobAs(step));
            foreach (var dropped in ofSameJob.Where(other => other == step || other.Phase == StepPhase.Waiting))
            {
                Finish(dropped, result: null);
            }
        }
        else if (attempt.Result is { } result)
        {
            Finish(step, result);
            await ReleaseAsync(step.Item, result);
        }
        else
        {
            _queue.Postpone(step);
        }
    }

    /// <param name="result">Null for a step that ends without a report.</param>
    private void Finish(PendingStep step, StepResult? result)
    {
        _unfinished.Remove(step);
        _queue.Remove(step);
        if (result is not null)
        {
            _results.Add((step, result));
        }

        if (!_unfinished.Exists(other => other.IsOfSameJobAs(step)))
        {
            FinishJob(_results.Where(ended => ended.Step.IsOfSameJobAs(step)).Select(ended => ended.Result));
        }
    }

    private void FinishJob(IEnumerable<StepResult> results)
    {
        // A job whose steps were all skipped counts as disabled only if all of them are disabled.
        var worst = results.OrderByDescending(result => result.Outcome).ThenBy(result => result.SkipCause)
            .FirstOrDefault();
        if (worst is not null && (!request.Unattended || worst.Outcome != Outcome.Skipped))
        {
            events.Publish(new JobFinished(worst.Job, worst.Outcome, worst.SkipCause));
        }
    }

    /// <summary>
    /// Gives up the connections and the lease of a step that has ended, unless another step needs them.
    /// </summary>
    private async Task ReleaseAsync(AgendaItem ended, StepResult result)
    {
        var device = ended.Controller?.Device;
        var endsLease = device is not null && !_unfinished.Exists(step => step.Item.Controller?.Device == device);

        // Finding a step's destination reads the table of mounts, so it is done only if there are connections.
        if (!connections.IsEmpty && ended.Destination is { } destination)
        {
            var mayBeBroken = endsLease || result.IsFailure || ended.Part?.Setup.After.Count > 0;
            if (mayBeBroken || !_unfinished.Exists(step => step.Item.Destination == destination))
            {
                await connections.CloseAsync(destination);
            }
        }

        if (endsLease)
        {
            await leases.EndAsync(device!);
        }
    }
}
