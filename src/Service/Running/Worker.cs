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
    RequestQueue queue, Maintenance maintenance, ConfigLoader loader, Func<IRunScope> newScope, Timetable timetable, Reporters reporters,
    Notifications notifications, ILogger log, TimeProvider clock, SecretMask mask)
{
    private const string Stopping = "the service is stopping";

    private string? _troubleOfLastTick;

    /// <summary>A request is over. It comes with an answer for each trigger that waits for one.</summary>
    public event Action<IReadOnlyList<Answer>>? Finished;

    public async Task RunAsync(CancellationToken stop)
    {
        try
        {
            while (true)
            {
                var ticket = await Idling.UntilAsync(queue.NextAsync(stop));
                Finish(ticket, await ServeAsync(ticket, stop));
            }
        }
        finally
        {
            foreach (var ticket in queue.Close())
            {
                Finish(ticket, Answer.To(ticket.Request, Ending.Cancelled, Stopping));
            }
        }
    }

    private void Finish(Ticket ticket, Answer answer)
    {
        queue.Finish(ticket, answer);
        Finished?.Invoke(ticket.Request is { Run.Unattended: true } or { IsByHand: true }
            ? []
            : [.. ticket.Askers.Select(id => answer with { Id = id })]);
    }

    private async Task<Answer> ServeAsync(Ticket ticket, CancellationToken stop)
    {
        var request = ticket.Request;
        await using var scope = newScope();
        using var either = CancellationTokenSource.CreateLinkedTokenSource(stop, ticket.Cancelled);
        scope.Events.Subscribe(ticket.Follow);
        try
        {
            either.Token.ThrowIfCancellationRequested();
            return await (request.IsDryRun
                ? PreviewAsync(ticket, scope, either.Token)
                : notifications.AroundAsync(request.Run, scope.Events, () => WorkAsync(either.Token), either.Token));
        }
        catch (Exception) when (either.IsCancellationRequested)
        {
            return Answer.To(request, Ending.Cancelled, stop.IsCancellationRequested ? Stopping : null, ticket.Results);
        }
        catch (Exception error)
        {
            var trouble = mask.Apply(BackupException.Explain(error));
            if (!request.Run.Unattended || Interlocked.Exchange(ref _troubleOfLastTick, trouble) != trouble)
            {
                log.Verbose("{Trace:l}", error.ToString());
                log.Error("{Problem:l}", trouble);
            }

            return Answer.To(request, error is UsageException ? Ending.Refused : Ending.Failed, trouble);
        }

        Task<Answer> WorkAsync(CancellationToken cancel) => request.Run.Unattended
            ? TickAsync(ticket, scope, cancel, stop)
            : PerformAsync(ticket, scope, installation => installation.Select(request.Run.JobName), cancel);
    }

    private async Task<Answer> PreviewAsync(Ticket ticket, IRunScope scope, CancellationToken cancel)
    {
        var request = ticket.Request;
        queue.Begin(ticket);
        var steps = await scope.PreviewAsync(request.Run, loader.Load().Select(request.Run.JobName), cancel);
        return Answer.To(request, steps.Any(step => step.Would == PredictedOutcome.Fail) ? Ending.Failed : Ending.Done, steps: steps);
    }

    /// <summary>With nothing to do, it leaves the lock alone, so that it cannot turn a command away.</summary>
    private async Task<Answer> TickAsync(Ticket ticket, IRunScope scope, CancellationToken cancel, CancellationToken stop)
    {
        // A command may have been killed along with its guardian.
        if (scope.HasUnfinishedSteps)
        {
            await scope.RecoverIfKilledAsync(cancel);
        }

        var request = ticket.Request;
        var (now, jobs) = (clock.GetUtcNow(), Choose(loader.Load(), clock.GetUtcNow()));
        var answer = Answer.To(request, Ending.Done);
        if (scope.MayHaveWork(request.Run, jobs) || scope.HasChangesToUndo)
        {
            answer = await PerformAsync(ticket, scope, installation => jobs = Choose(installation, now = clock.GetUtcNow()), cancel);
        }

        // A run that the end of the service cut off, or that maintenance held back, is made up for. One that a person cancelled is not.
        stop.ThrowIfCancellationRequested();
        timetable.MarkServed(answer.Outcome == Ending.Refused ? [] : jobs, now);
        _troubleOfLastTick = null;
        return answer;

        IReadOnlyList<JobEntry> Choose(Installation installation, DateTimeOffset time) =>
            [.. installation.Jobs.Where(entry => entry.Job is { Schedule: not null } job ? timetable.IsDue(job, time) : request.ChecksAll)];
    }

    private async Task<Answer> PerformAsync(
        Ticket ticket, IRunScope scope, Func<Installation, IReadOnlyList<JobEntry>> choose, CancellationToken cancel)
    {
        var request = ticket.Request;
        using var run = await scope.BeginLockedRunAsync(cancel);

        // It may have begun while this one was waiting.
        if (maintenance.IsOn && !request.IsByHand)
        {
            return Answer.To(request, Ending.Refused, Maintenance.Refusal);
        }

        queue.Begin(ticket);
        var installation = loader.Load();
        var jobs = choose(installation);
        IReadOnlyList<string> reporterErrors = [];
        if (request.Run.Operation == Operation.Verify)
        {
            await scope.VerifyAsync(jobs, cancel);
        }
        else
        {
            reporterErrors = await scope.Reporter.ReportAsync(
                run, request.Run, installation, reporters, () => scope.RunAsync(request.Run, jobs, cancel), cancel);
        }

        var hasFailed = run.HasFailed || reporterErrors.Count > 0;
        return Answer.To(
            request,
            cancel.IsCancellationRequested ? Ending.Cancelled : hasFailed ? Ending.Failed : Ending.Done,
            reporterErrors.Count > 0 ? mask.Apply(Words.Some(reporterErrors)) : null,
            run.Results);
    }
}
