using Serilog;
using VBackup.Core;
using VBackup.Core.Configuration;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Planning;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Secrets;
using VBackup.Core.Reporting.Events;
using VBackup.Core.Reporting.Notifying;
using VBackup.Service.Requests;
using VBackup.Service.Scheduling;

namespace VBackup.Service.Running;

/// <summary>
/// Runs one request at a time, as a command would: under the run lock, and with the config files read afresh.
/// </summary>
internal sealed class Worker(
    RequestQueue queue,
    Maintenance maintenance,
    ConfigLoader loader,
    Func<IRunScope> newScope,
    SlotTracker slots,
    Reporters reporters,
    Notifications notifications,
    ILogger log,
    TimeProvider clock,
    SecretMask mask)
{
    private const string Stopping = "the service is stopping";

    private string? _problemOfLastTick;

    /// <summary>
    /// Raised when a request has ended, with a result for each MQTT trigger that waits for the request.
    /// </summary>
    public event Action<IReadOnlyList<RequestResult>>? Finished;

    public async Task RunAsync(CancellationToken stop)
    {
        try
        {
            while (true)
            {
                var queued = await IdleMemory.ReleaseWhileWaitingAsync(queue.NextAsync(stop));
                Finish(queued, await ServeAsync(queued, stop));
            }
        }
        finally
        {
            foreach (var queued in queue.Close())
            {
                Finish(queued, RequestResult.For(queued.Request, RequestOutcome.Cancelled, Stopping));
            }
        }
    }

    private void Finish(QueuedRequest queued, RequestResult result)
    {
        queue.Finish(queued, result);
        var isFromMqtt = queued.Request is { Run.Unattended: false, IsFromWeb: false };
        Finished?.Invoke(isFromMqtt ? [.. queued.TriggerIds.Select(id => result with { Id = id })] : []);
    }

    private async Task<RequestResult> ServeAsync(QueuedRequest queued, CancellationToken stop)
    {
        var request = queued.Request;
        await using var scope = newScope();
        using var stopOrCancel = CancellationTokenSource.CreateLinkedTokenSource(stop, queued.Cancelled);
        var cancel = stopOrCancel.Token;
        scope.Events.Subscribe(queued.Record);
        try
        {
            cancel.ThrowIfCancellationRequested();
            if (request.IsDryRun)
            {
                return await PreviewAsync(queued, scope, cancel);
            }

            return await notifications.AroundAsync(request.Run, scope.Events, WorkAsync, cancel);
        }
        catch (Exception) when (cancel.IsCancellationRequested)
        {
            var message = stop.IsCancellationRequested ? Stopping : null;
            return RequestResult.For(request, RequestOutcome.Cancelled, message, queued.StepResults);
        }
        catch (Exception error)
        {
            return ReportFailure(request, error);
        }

        Task<RequestResult> WorkAsync() => request.Run.Unattended
            ? TickAsync(queued, scope, cancel, stop)
            : RunLockedAsync(queued, scope, installation => installation.Select(request.Run.JobName), cancel);
    }

    /// <summary>Logs the error, unless the request is a tick and the previous tick failed in the same way.</summary>
    private RequestResult ReportFailure(Request request, Exception error)
    {
        var problem = mask.Apply(BackupException.Explain(error));
        var isRepeat = request.Run.Unattended && problem == _problemOfLastTick;
        if (request.Run.Unattended)
        {
            _problemOfLastTick = problem;
        }

        if (!isRepeat)
        {
            log.Verbose("{Trace:l}", error.ToString());
            log.Error("{Problem:l}", problem);
        }

        var outcome = error is UsageException ? RequestOutcome.Refused : RequestOutcome.Failed;
        return RequestResult.For(request, outcome, problem);
    }

    private async Task<RequestResult> PreviewAsync(QueuedRequest queued, IRunScope scope, CancellationToken cancel)
    {
        var request = queued.Request;
        queue.Begin(queued);
        var jobs = loader.Load().Select(request.Run.JobName);
        var steps = await scope.PreviewAsync(request.Run, jobs, cancel);
        var wouldFail = steps.Any(step => step.Would == PredictedOutcome.Fail);
        return RequestResult.For(request, wouldFail ? RequestOutcome.Failed : RequestOutcome.Done, steps: steps);
    }

    /// <summary>
    /// Runs the jobs that are due.
    /// A tick with nothing to do does not take the run lock, so that it cannot turn a command away.
    /// </summary>
    private async Task<RequestResult> TickAsync(
        QueuedRequest queued, IRunScope scope, CancellationToken cancel, CancellationToken stop)
    {
        // A command may have been killed together with its guardian.
        if (scope.HasUnfinishedSteps)
        {
            await scope.RecoverIfKilledAsync(cancel);
        }

        var request = queued.Request;
        var now = clock.GetUtcNow();
        var jobs = DueJobs(request, loader.Load(), clock.GetUtcNow());
        var result = RequestResult.For(request, RequestOutcome.Done);
        if (scope.MayHaveWork(request.Run, jobs) || scope.HasChangesToUndo)
        {
            result = await RunLockedAsync(queued, scope, ChooseAgain, cancel);
        }

        // If the end of the service cut the run off, or maintenance refused it, its slots stay due and are made up for.
        // The slots of a run that a user cancelled count as served.
        stop.ThrowIfCancellationRequested();
        if (result.Outcome != RequestOutcome.Refused)
        {
            slots.MarkServed(jobs, now);
        }

        _problemOfLastTick = null;
        return result;

        // The config may have changed, and more slots may have come, during the wait for the lock.
        IReadOnlyList<JobEntry> ChooseAgain(Installation installation)
        {
            now = clock.GetUtcNow();
            jobs = DueJobs(request, installation, now);
            return jobs;
        }
    }

    private List<JobEntry> DueJobs(Request tick, Installation installation, DateTimeOffset now)
    {
        return [.. installation.Jobs.Where(IsDue)];

        bool IsDue(JobEntry entry) =>
            entry.Job is { Schedule: not null } job ? slots.IsDue(job, now) : tick.IncludesUnscheduledJobs;
    }

    private async Task<RequestResult> RunLockedAsync(
        QueuedRequest queued,
        IRunScope scope,
        Func<Installation, IReadOnlyList<JobEntry>> chooseJobs,
        CancellationToken cancel)
    {
        var request = queued.Request;
        using var run = await scope.BeginLockedRunAsync(cancel);

        // Maintenance may have begun while the request was waiting.
        if (maintenance.IsOn && !request.IsFromWeb)
        {
            return RequestResult.For(request, RequestOutcome.Refused, Maintenance.Refusal);
        }

        queue.Begin(queued);
        var installation = loader.Load();
        var jobs = chooseJobs(installation);
        IReadOnlyList<string> reporterErrors = [];
        if (request.Run.Operation == Operation.Verify)
        {
            await scope.VerifyAsync(request.Run, jobs, cancel);
        }
        else
        {
            reporterErrors = await scope.Reporter.ReportAsync(
                run, request.Run, installation, reporters, () => scope.RunAsync(request.Run, jobs, cancel), cancel);
        }

        var message = reporterErrors.Count > 0 ? mask.Apply(Words.Some(reporterErrors)) : null;
        var hasFailed = run.HasFailed || reporterErrors.Count > 0;
        return RequestResult.For(request, OutcomeOf(hasFailed, cancel), message, run.Results);
    }

    private static RequestOutcome OutcomeOf(bool hasFailed, CancellationToken cancel)
    {
        if (cancel.IsCancellationRequested)
        {
            return RequestOutcome.Cancelled;
        }

        return hasFailed ? RequestOutcome.Failed : RequestOutcome.Done;
    }
}
