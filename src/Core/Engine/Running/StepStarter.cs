using System.Collections.Concurrent;
using Serilog;
using VBackup.Core.Contracts.Steps;
using VBackup.Core.Engine.Locking;
using VBackup.Core.Engine.Steps;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Planning.Due;
using VBackup.Core.Platform;
using VBackup.Core.Reporting;
using VBackup.Core.State.Jobs;
using VBackup.Core.State.Locks;

namespace VBackup.Core.Engine.Running;

/// <summary>How one try of a step has ended. With neither a result nor a refusal, the step has to try again.</summary>
/// <param name="Refusal">Names the other run that has locked what the step needs.</param>
internal sealed record StepAttempt(StepResult? Result = null, LockedException? Refusal = null);

/// <summary>
/// Takes one step of a run from waiting to its result: lock what it uses, decide whether it is due, and run it.
/// The decision is taken under the locks, on the state that earlier steps have left.
/// </summary>
internal sealed class StepStarter(
    Planner planner, StepClaims claims, StepLocker locker, Watchdog watchdog, JobStepRunner jobSteps, StepRunner steps,
    SharedConnections connections, StateStore states, EventBus events, TimeProvider clock, ILogger log,
    RunRequest request, RunOptions options)
{
    private readonly ConcurrentDictionary<string, bool> _startedJobs = [];

    private Task<Dictionary<string, Blocker>>? _busyJobs;

    /// <inheritdoc cref="RunOmissions.IsSuspended"/>
    public bool IsSuspended { get; private set; }

    public bool HasStarted(AgendaItem item) => _startedJobs.ContainsKey(item.Entry.Name);

    public async Task<StepAttempt> TryRunAsync(PendingStep step, StepQueue queue, CancellationToken cancel)
    {
        var item = step.Item;
        try
        {
            if (await PrepareAsync(step, cancel) is { } skip)
            {
                return new StepAttempt(Skip(item, skip));
            }

            if (!queue.TryTakeTurn(step))
            {
                return Wait(step, "waiting for its turn, as another backup is at work");
            }

            using var attempt = await locker.TryLockAsync(item.Id, step.Claims!, cancel);
            if (attempt.Blocker is { } blocker)
            {
                return Blocked(step, blocker);
            }

            queue.BeginWork(step);
            options.OnBegin();
            var decision = await watchdog.RunAsync(token => DecideAsync(item, token), step.Liveness, cancel);
            return new StepAttempt(
                decision.Runs ? await RunAsync(step, decision, attempt.Held!, cancel) : Skip(item, decision));
        }
        catch (Exception error)
        {
            var isUnseen = cancel.IsCancellationRequested && step.Phase != StepPhase.Working && !HasStarted(item);
            return isUnseen ? new StepAttempt() : new StepAttempt(Fail(item, error, cancel));
        }
    }

    /// <summary>
    /// Ends a step as skipped. An unattended run does not publish that as a result, because the service asks so often.
    /// It does publish that a backup is up to date, which takes the place of that night's backup for monitors.
    /// </summary>
    public StepResult Skip(AgendaItem item, Decision decision)
    {
        options.OnBegin();
        var skip = item.Id.Ends(Outcome.Skipped, decision.Reason, clock.GetUtcNow());
        if (!request.Unattended || decision.SkipCause == SkipCause.UpToDate)
        {
            return steps.Publish(skip with { SkipCause = decision.SkipCause });
        }

        if (HasStarted(item))
        {
            events.Publish(new StepPassedOver(skip));
        }

        return skip;
    }

    public StepResult Cancel(AgendaItem item, CancellationToken cancel) =>
        Fail(item, new OperationCanceledException(cancel), cancel);

    private StepResult Fail(AgendaItem item, Exception error, CancellationToken cancel)
    {
        options.OnBegin();
        var failure = steps.Failure(item.Id, error, cancel);
        steps.AlertIfStalled(error, failure);
        return steps.Publish(failure);
    }

    /// <summary>Finds out what the step uses. A step that is plainly not due needs no locks.</summary>
    /// <returns>Why the step is skipped. Null if it is to ask for its locks.</returns>
    private async Task<Decision?> PrepareAsync(PendingStep step, CancellationToken cancel)
    {
        var job = step.Item.Entry.RequireJob();
        if (step.Item.Part is not { } part)
        {
            return Decision.Skip(step.Item.MissingPart);
        }

        if (options.WhySuspended() is { } reason)
        {
            IsSuspended = true;
            return Decision.Skip(reason);
        }

        if (step.Claims is not null)
        {
            return null;
        }

        // The run that has locked the job may be about to make this step due.
        var isBusy = !request.Unattended && (await (_busyJobs ??= locker.BusyJobsAsync(cancel))).ContainsKey(job.Name);
        return await watchdog.RunAsync(DecideAndClaimAsync, new Liveness(), cancel);

        async Task<Decision?> DecideAndClaimAsync(CancellationToken token)
        {
            if (!isBusy && planner.DecideByState(job, part, request) is { Runs: false } skip)
            {
                return skip;
            }

            Liveness.NoteProgress("looking for its data and containers");
            step.Claims = await claims.OfStepAsync(job, part, token);
            if (options.Queue is not null && !step.IsSync)
            {
                step.Disks = claims.DisksOf(step.Claims);
                step.IsKnownToBeLong = planner.LastTookAtLeast(step.Item, StepQueue.LongBackup);
            }

            return null;
        }
    }

    private StepAttempt Blocked(PendingStep step, Blocker blocker)
    {
        if (blocker.Holder.IsStuck)
        {
            throw new BackupException(blocker.Refusal().Message);
        }

        if (!locker.WaitsFor(blocker, options.Waits))
        {
            var refusal = new LockedException($"{step.Item.Entry.Name} was left out, as {blocker.Refusal().Message}");
            return new StepAttempt(Refusal: refusal);
        }

        return Wait(step, blocker.DescribeWait());
    }

    private StepAttempt Wait(PendingStep step, string reason)
    {
        if (!step.IsWaitLogged)
        {
            step.IsWaitLogged = true;
            var label = StepId.Label(step.Item.Kind, step.Item.Part?.Name);
            log.Information("{Job:l} {Step:l} is {Wait:l}", step.Item.Entry.Name, label, reason);
        }

        return new StepAttempt();
    }

    private async Task<Decision> DecideAsync(AgendaItem item, CancellationToken cancel)
    {
        // The same step of an earlier request may have failed while this one was waiting.
        if (request.Unattended && planner.BacksOff(item))
        {
            return Decision.Skip("it has just failed");
        }

        var job = item.Entry.Job!;
        return await planner.DecideAsync(job, item.Part!, states.Load(job), request, isDryRun: false, cancel);
    }

    private async Task<StepResult> RunAsync(
        PendingStep step, Decision decision, HeldLock held, CancellationToken cancel)
    {
        var item = step.Item;

        // The lock keeps a second step of the job from being announced before the job is.
        lock (_startedJobs)
        {
            if (_startedJobs.TryAdd(item.Entry.Name, true))
            {
                events.Publish(new JobStarted(item.Entry.Name));
            }
        }

        // A step with hooks shares no connection, because a hook may open or close the way to the server.
        var destination = item.Part!.Setup.HasHooks ? null : item.Destination;
        var shared = destination is null ? null : connections.Borrow(destination);
        var stepOptions = new StepOptions { Connections = shared, Lock = held, Liveness = step.Liveness };
        var result = await jobSteps.RunAsync(item.Entry.Job!, item.Part, decision, request, stepOptions, cancel);
        if (shared is not null)
        {
            await connections.ReturnAsync(destination!, shared);
        }

        return result;
    }
}
