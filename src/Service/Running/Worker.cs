using VBackup.Core;
using VBackup.Core.Configuration;
using VBackup.Core.Engine.Restoring;
using VBackup.Core.Engine.Running;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Planning;
using VBackup.Core.Platform;
using VBackup.Core.Reporting.Events;
using VBackup.Core.Reporting.Notifying;
using VBackup.Core.State.Undo;
using VBackup.Service.Requests;
using VBackup.Service.Scheduling;

namespace VBackup.Service.Running;

/// <summary>Does one request at a time, as a command would: under the lock, on a fresh reading of the files.</summary>
/// <param name="newHost">Each request gets its own.</param>
internal sealed class Worker(
    RequestQueue queue, Maintenance maintenance, ConfigLoader loader, Func<Host> newHost, Timetable timetable, Reporters reporters,
    Notifications notifications)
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
        await using var host = newHost();
        using var either = CancellationTokenSource.CreateLinkedTokenSource(stop, ticket.Cancelled);
        host.Events.Subscribe(ticket.Follow);
        try
        {
            either.Token.ThrowIfCancellationRequested();
            return await (request.IsDryRun
                ? PreviewAsync(ticket, host, either.Token)
                : notifications.AroundAsync(request.Run, host.Events, () => WorkAsync(either.Token), either.Token));
        }
        catch (Exception) when (either.IsCancellationRequested)
        {
            return Answer.To(request, Ending.Cancelled, stop.IsCancellationRequested ? Stopping : null, ticket.Results);
        }
        catch (Exception error)
        {
            var trouble = host.Mask.Apply(BackupException.Explain(error));
            if (!request.Run.Unattended || Interlocked.Exchange(ref _troubleOfLastTick, trouble) != trouble)
            {
                host.Log.Verbose("{Trace:l}", error.ToString());
                host.Log.Error("{Problem:l}", trouble);
            }

            return Answer.To(request, error is UsageException ? Ending.Refused : Ending.Failed, trouble);
        }

        Task<Answer> WorkAsync(CancellationToken cancel) => request.Run.Unattended
            ? TickAsync(ticket, host, cancel, stop)
            : PerformAsync(ticket, host, installation => installation.Select(request.Run.JobName), cancel);
    }

    private async Task<Answer> PreviewAsync(Ticket ticket, Host host, CancellationToken cancel)
    {
        var request = ticket.Request;
        queue.Begin(ticket);
        var steps = await new DryRun(host, request.Run).PreviewAsync(loader.Load().Select(request.Run.JobName), cancel);
        return Answer.To(request, steps.Any(step => step.Would == PredictedOutcome.Fail) ? Ending.Failed : Ending.Done, steps: steps);
    }

    /// <summary>With nothing to do, it leaves the lock alone, so that it cannot turn a command away.</summary>
    private async Task<Answer> TickAsync(Ticket ticket, Host host, CancellationToken cancel, CancellationToken stop)
    {
        // A command may have been killed along with its guardian.
        if (StepJournal.ExistsIn(host.Settings))
        {
            await LockedRun.RecoverIfKilledAsync(host, cancel);
        }

        var request = ticket.Request;
        var (now, jobs) = (host.Clock.GetUtcNow(), Choose(loader.Load(), host.Clock.GetUtcNow()));
        var answer = Answer.To(request, Ending.Done);
        if (new Planner(host, request.Run).MayHaveWork(jobs) || new Recovery(host).JobsWithJournals().Count > 0)
        {
            answer = await PerformAsync(ticket, host, installation => jobs = Choose(installation, now = host.Clock.GetUtcNow()), cancel);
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
        Ticket ticket, Host host, Func<Installation, IReadOnlyList<JobEntry>> choose, CancellationToken cancel)
    {
        var request = ticket.Request;
        using var run = await LockedRun.BeginAsync(host, wait: true, cancel);

        // It may have begun while this one was waiting.
        if (maintenance.IsOn && !request.IsByHand)
        {
            return Answer.To(request, Ending.Refused, Maintenance.Refusal);
        }

        queue.Begin(ticket);
        var installation = loader.Load();
        var jobs = choose(installation);
        await (request.Run.Operation == Operation.Verify
            ? Verification.RunAsync(host, jobs, job => BackupCatalog.Origins(job, BackupCatalog.UsualOrigin(job)), cancel)
            : run.ReportingAsync(request.Run, installation, reporters, () => new Runner(host, request.Run).RunAsync(jobs, cancel), cancel));
        return Answer.To(
            request,
            cancel.IsCancellationRequested ? Ending.Cancelled : run.HasFailed ? Ending.Failed : Ending.Done,
            run.ReporterErrors.Count > 0 ? host.Mask.Apply(Words.Some(run.ReporterErrors)) : null,
            run.Results);
    }
}
