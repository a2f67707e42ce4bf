using VBackup.Core;
using VBackup.Core.Configuration;
using VBackup.Core.Configuration.Loading;
using VBackup.Core.Planning;
using VBackup.Core.Recovering;
using VBackup.Core.Reporting;
using VBackup.Core.Restoring;
using VBackup.Core.Running;
using VBackup.Service.Scheduling;

namespace VBackup.Service.Requests;

/// <summary>Does one request at a time, as a command would: under the lock, on a fresh reading of the files.</summary>
/// <param name="newHost">Each request gets its own.</param>
internal sealed class Worker(RequestQueue queue, ConfigLoader loader, Func<Host> newHost, Timetable timetable, Reporters reporters)
{
    private string? _troubleOfLastTick;

    /// <summary>A request is over. It comes with an answer for each who waits for one.</summary>
    public event Action<IReadOnlyList<Answer>>? Finished;

    public async Task RunAsync(CancellationToken stop)
    {
        try
        {
            while (true)
            {
                var request = await Idling.UntilAsync(queue.NextAsync(stop));
                Finish(request, await ServeAsync(request, stop));
            }
        }
        finally
        {
            foreach (var request in queue.TakeRest())
            {
                Finish(request, Answer.To(request, Ending.Cancelled, "the service is stopping"));
            }
        }
    }

    private void Finish(Request request, Answer answer)
    {
        var ids = queue.Finish();
        Finished?.Invoke(request.Run.Unattended ? [] : [.. ids.Select(id => answer with { Id = id })]);
    }

    private async Task<Answer> ServeAsync(Request request, CancellationToken stop)
    {
        await using var host = newHost();
        try
        {
            return await (request.IsDryRun ? PreviewAsync(request, host, stop)
                : request.Run.Unattended ? TickAsync(request, host, stop)
                : PerformAsync(request, host, installation => installation.Select(request.Run.JobName), stop));
        }
        catch (Exception) when (stop.IsCancellationRequested)
        {
            return Answer.To(request, Ending.Cancelled, "the service is stopping");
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
    }

    private async Task<Answer> PreviewAsync(Request request, Host host, CancellationToken stop)
    {
        queue.Begin();
        var steps = await new DryRun(host, request.Run).PreviewAsync(loader.Load().Select(request.Run.JobName), stop);
        return Answer.To(request, steps.Any(step => step.Would == Forecast.Fail) ? Ending.Failed : Ending.Done, steps: steps);
    }

    /// <summary>With nothing to do, it leaves the lock alone, so that it cannot turn a command away.</summary>
    private async Task<Answer> TickAsync(Request request, Host host, CancellationToken stop)
    {
        var (now, jobs) = (host.Clock.GetUtcNow(), Choose(loader.Load(), host.Clock.GetUtcNow()));
        var answer = Answer.To(request, Ending.Done);
        if (new Runner(host, request.Run).MayHaveWork(jobs) || new Recovery(host).JobsWithJournals().Count > 0)
        {
            answer = await PerformAsync(request, host, installation => jobs = Choose(installation, now = host.Clock.GetUtcNow()), stop);
        }

        // A run that was cut off is made up for at the next start.
        stop.ThrowIfCancellationRequested();
        timetable.MarkServed(jobs, now);
        _troubleOfLastTick = null;
        return answer;

        IReadOnlyList<JobEntry> Choose(Installation installation, DateTimeOffset time) =>
            [.. installation.Jobs.Where(entry => entry.Job is { Schedule: not null } job ? timetable.IsDue(job, time) : request.ChecksAll)];
    }

    private async Task<Answer> PerformAsync(
        Request request, Host host, Func<Installation, IReadOnlyList<JobEntry>> choose, CancellationToken stop)
    {
        using var run = await LockedRun.BeginAsync(host, wait: true, stop);
        queue.Begin();
        var installation = loader.Load();
        var jobs = choose(installation);
        await (request.Run.Operation == Operation.Verify
            ? Verification.RunAsync(host, jobs, job => RestoreCatalog.Origins(job, RestoreCatalog.UsualOrigin(job)), stop)
            : run.ReportingAsync(request.Run, installation, reporters, () => new Runner(host, request.Run).RunAsync(jobs, stop), stop));
        return Answer.To(
            request,
            stop.IsCancellationRequested ? Ending.Cancelled : run.HasFailed ? Ending.Failed : Ending.Done,
            run.ReporterErrors.Count > 0 ? host.Mask.Apply(Words.Some(run.ReporterErrors)) : null,
            run.Results);
    }
}
