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

/// <summary>Does one request at a time, as a command would: under the lock, on a fresh reading of the files.</summary>
internal sealed class Worker(
    RequestQueue queue, Maintenance maintenance, ConfigLoader loader, Func<IRunScope> newScope, SlotTracker slots, Reporters reporters,
    Notifications notifications, ILogger log, TimeProvider clock, SecretMask mask)
{
    private const string Stopping = "the service is stopping";

    private string? _troubleOfLastTick;

    /// <summary>A request is over. It comes with an answer for each trigger that waits for one.</summary>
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
        Finished?.Invoke(queued.Request is { Run.Unattended: true } or { IsFromWeb: true }
            ? []
            : [.. queued.TriggerIds.Select(id => result with { Id = id })]);
    }

    private async Task<RequestResult> ServeAsync(QueuedRequest queued, CancellationToken stop)
    {
        var request = queued.Request;
        await using var scope = newScope();
        using var either = CancellationTokenSource.CreateLinkedTokenSource(stop, queued.Cancelled);
        scope.Events.Subscribe(queued.Follow);
        try
        {
            either.Token.ThrowIfCancellationRequested();
            return await (request.IsDryRun
                ? PreviewAsync(queued, scope, either.Token)
                : notifications.AroundAsync(request.Run, scope.Events, () => WorkAsync(either.Token), either.Token));
        }
        catch (Exception) when (either.IsCancellationRequested)
        {
            return RequestResult.For(request, RequestOutcome.Cancelled, stop.IsCancellationRequested ? Stopping : null, queued.StepResults);
        }
        catch (Exception error)
        {
            var trouble = mask.Apply(BackupException.Explain(error));
            if (!request.Run.Unattended || Interlocked.Exchange(ref _troubleOfLastTick, trouble) != trouble)
            {
                log.Verbose("{Trace:l}", error.ToString());
                log.Error("{Problem:l}", trouble);
            }

            return RequestResult.For(request, error is UsageException ? RequestOutcome.Refused : RequestOutcome.Failed, trouble);
        }

        Task<RequestResult> WorkAsync(CancellationToken cancel) => request.Run.Unattended
            ? TickAsync(queued, scope, cancel, stop)
            : PerformAsync(queued, scope, installation => installation.Select(request.Run.JobName), cancel);
    }

    private async Task<RequestResult> PreviewAsync(QueuedRequest queued, IRunScope scope, CancellationToken cancel)
    {
        var request = queued.Request;
        queue.Begin(queued);
        var steps = await scope.PreviewAsync(request.Run, loader.Load().Select(request.Run.JobName), cancel);
        return RequestResult.For(request, steps.Any(step => step.Would == PredictedOutcome.Fail) ? RequestOutcome.Failed : RequestOutcome.Done, steps: steps);
    }

    /// <summary>With nothing to do, it leaves the lock alone, so that it cannot turn a command away.</summary>
    private async Task<RequestResult> TickAsync(QueuedRequest queued, IRunScope scope, CancellationToken cancel, CancellationToken stop)
    {
        // A command may have been killed along with its guardian.
        if (scope.HasUnfinishedSteps)
        {
            await scope.RecoverIfKilledAsync(cancel);
        }

        var request = queued.Request;
        var (now, jobs) = (clock.GetUtcNow(), Choose(loader.Load(), clock.GetUtcNow()));
        var result = RequestResult.For(request, RequestOutcome.Done);
        if (scope.MayHaveWork(request.Run, jobs) || scope.HasChangesToUndo)
        {
            result = await PerformAsync(queued, scope, installation => jobs = Choose(installation, now = clock.GetUtcNow()), cancel);
        }

        // A run that the end of the service cut off, or that maintenance held back, is made up for. One that a person cancelled is not.
        stop.ThrowIfCancellationRequested();
        slots.MarkServed(result.Outcome == RequestOutcome.Refused ? [] : jobs, now);
        _troubleOfLastTick = null;
        return result;

        IReadOnlyList<JobEntry> Choose(Installation installation, DateTimeOffset time) =>
            [.. installation.Jobs.Where(entry => entry.Job is { Schedule: not null } job ? slots.IsDue(job, time) : request.IncludesUnscheduledJobs)];
    }

    private async Task<RequestResult> PerformAsync(
        QueuedRequest queued, IRunScope scope, Func<Installation, IReadOnlyList<JobEntry>> choose, CancellationToken cancel)
    {
        var request = queued.Request;
        using var run = await scope.BeginLockedRunAsync(cancel);

        // It may have begun while this one was waiting.
        if (maintenance.IsOn && !request.IsFromWeb)
        {
            return RequestResult.For(request, RequestOutcome.Refused, Maintenance.Refusal);
        }

        queue.Begin(queued);
        var installation = loader.Load();
        var jobs = choose(installation);
        await (request.Run.Operation == Operation.Verify
            ? scope.VerifyAsync(jobs, cancel)
            : run.ReportingAsync(request.Run, installation, reporters, () => scope.RunAsync(request.Run, jobs, cancel), cancel));
        return RequestResult.For(
            request,
            cancel.IsCancellationRequested ? RequestOutcome.Cancelled : run.HasFailed ? RequestOutcome.Failed : RequestOutcome.Done,
            run.ReporterErrors.Count > 0 ? mask.Apply(Words.Some(run.ReporterErrors)) : null,
            run.Results);
    }
}
