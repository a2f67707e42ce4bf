using Serilog;
using VBackup.Core;
using VBackup.Core.Configuration;
using VBackup.Core.Engine.Running;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Planning;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Secrets;
using VBackup.Core.Reporting.Events;
using VBackup.Core.Reporting.Notifying;
using VBackup.Service.Requests;
using VBackup.Service.Scheduling;

namespace VBackup.Service.Running;

/// <summary>Serves a request as a command would, with new services and with the config files read afresh.</summary>
internal sealed class RequestServer(
    RequestQueue queue,
    StepQueue steps,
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
    public const string Stopping = "the service is stopping";

    private volatile string? _problemOfLastTick;

    /// <param name="turn">Ends when the request no longer has to wait for earlier requests.</param>
    public async Task<RequestResult> ServeAsync(QueuedRequest queued, Task turn, CancellationToken stop)
    {
        var request = queued.Request;
        await using var scope = newScope();
        using var stopOrCancel = CancellationTokenSource.CreateLinkedTokenSource(stop, queued.Cancelled);
        var cancel = stopOrCancel.Token;
        scope.Events.Subscribe(queued.Record);
        try
        {
            await turn.WaitAsync(cancel);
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
            : RunAsync(queued, scope, installation => installation.Select(request.Run.JobName), cancel);
    }

    private static RequestOutcome OutcomeOf(bool hasFailed, bool isSuspended, CancellationToken cancel)
    {
        if (cancel.IsCancellationRequested)
        {
            return RequestOutcome.Cancelled;
        }

        if (hasFailed)
        {
            return RequestOutcome.Failed;
        }

        return isSuspended ? RequestOutcome.Refused : RequestOutcome.Done;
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
        var previews = await scope.PreviewAsync(request.Run, jobs, cancel);
        var wouldFail = previews.Any(step => step.Would == PredictedOutcome.Fail);
        return RequestResult.For(request, wouldFail ? RequestOutcome.Failed : RequestOutcome.Done, steps: previews);
    }

    /// <summary>Runs the jobs that are due. A tick with nothing to do takes no lock and reports nothing.</summary>
    private async Task<RequestResult> TickAsync(
        QueuedRequest queued, IRunScope scope, CancellationToken cancel, CancellationToken stop)
    {
        var request = queued.Request;
        var installation = loader.Load();
        var now = clock.GetUtcNow();
        var scheduled = slots.TakeDue(installation.Jobs, now);
        try
        {
            var result = RequestResult.For(request, RequestOutcome.Done);
            List<JobEntry> jobs = [.. installation.Jobs.Where(IsDue)];
            if (scope.MayHaveWork(request.Run, jobs))
            {
                result = await RunAsync(queued, scope, _ => jobs, cancel, installation);
            }

            // If the end of the service or maintenance has cut the run off, its slots stay due and are made up for.
            // The slots of a run that a user cancelled count as served.
            stop.ThrowIfCancellationRequested();
            if (result.Message != Maintenance.Refusal)
            {
                slots.MarkServed(scheduled, now);
            }

            _problemOfLastTick = null;
            return result;
        }
        finally
        {
            slots.GiveBack(scheduled, now);
        }

        bool IsDue(JobEntry entry) =>
            entry.Job is { Schedule: not null } ? scheduled.Contains(entry) : request.IncludesUnscheduledJobs;
    }

    /// <param name="loaded">The config, if it has just been read.</param>
    private async Task<RequestResult> RunAsync(
        QueuedRequest queued,
        IRunScope scope,
        Func<Installation, IReadOnlyList<JobEntry>> chooseJobs,
        CancellationToken cancel,
        Installation? loaded = null)
    {
        var request = queued.Request;
        await using var run = await scope.BeginLockedRunAsync(cancel);
        if (WhySuspended(request) is { } refusal)
        {
            return RequestResult.For(request, RequestOutcome.Refused, refusal);
        }

        // A trigger that waits for its jobs can still be joined by an equal one. The next tick is about other slots.
        if (request.Run.Unattended || request.Run.Operation == Operation.Verify)
        {
            queue.Begin(queued);
        }

        var installation = loaded ?? loader.Load();
        var jobs = chooseJobs(installation);
        IReadOnlyList<string> errors = [];
        var isSuspended = false;
        if (request.Run.Operation == Operation.Verify)
        {
            queued.StepsQueued.SetResult();
            errors = [.. (await scope.VerifyAsync(request.Run, jobs, cancel)).Select(busy => busy.Message)];
        }
        else
        {
            errors = await scope.Reporter.ReportAsync(run, request.Run, installation, reporters, RunStepsAsync, cancel);
        }

        var message = errors.Count > 0 ? mask.Apply(Words.Some(errors)) : null;
        var outcome = OutcomeOf(run.HasFailed || errors.Count > 0, isSuspended, cancel);
        return RequestResult.For(request, outcome, isSuspended ? Maintenance.Refusal : message, run.Results);

        async Task RunStepsAsync()
        {
            var options = new RunOptions
            {
                Waits = true,
                Queue = steps,
                WhySuspended = () => WhySuspended(request),
                OnBegin = () => queue.Begin(queued),
            };
            var running = scope.RunAsync(request.Run, options, jobs, cancel);
            queued.StepsQueued.SetResult();
            isSuspended = (await running).IsSuspended;
        }
    }

    private string? WhySuspended(Request request) =>
        maintenance.IsOn && !request.IsFromWeb ? Maintenance.Refusal : null;
}
