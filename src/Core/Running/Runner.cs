using VBackup.Core.Configuration;
using VBackup.Core.Contracts;
using VBackup.Core.Jobs;
using VBackup.Core.Planning;
using VBackup.Core.Reporting;
using VBackup.Core.Restoring;

namespace VBackup.Core.Running;

/// <summary>
/// Works through a request's agenda. Each step is decided just before it runs, on the state that the steps before it left.
/// </summary>
internal sealed class Runner(Host host, RunRequest request)
{
    private readonly Planner _planner = new(host, request);
    private readonly StepRunner _steps = new(host);
    private readonly HashSet<JobEntry> _started = [];

    /// <summary>Whether a step may turn out to be due. It goes by the state alone, and needs no lock.</summary>
    public bool MayHaveWork(IReadOnlyList<JobEntry> jobs) => AgendaOf(jobs).Exists(item =>
    {
        try
        {
            return item is not { Entry.Job: { } job, Part: { } part }
                || Conditions.Decide(job, part, host.States.Load(job), request, host.Clock.GetUtcNow()).Runs;
        }
        catch (Exception error) when (error is BackupException or IOException or UnauthorizedAccessException)
        {
            return true;
        }
    });

    public async Task RunAsync(IReadOnlyList<JobEntry> jobs, CancellationToken cancel)
    {
        var agenda = AgendaOf(jobs);
        var stepsOf = agenda.ToLookup(item => item.Entry);
        var results = new Dictionary<AgendaItem, StepResult>();
        foreach (var device in agenda.GroupBy(item => item.Controller?.Device))
        {
            foreach (var item in device.Where(item => !cancel.IsCancellationRequested || _started.Contains(item.Entry)))
            {
                results[item] = await ProcessAsync(item, cancel);
                if (stepsOf[item.Entry].All(results.ContainsKey))
                {
                    FinishJob(stepsOf[item.Entry].Select(step => results[step]));
                }
            }

            await host.Leases.EndAllAsync();
        }
    }

    internal static IStep StepFor(Host host, Job job, JobPart part, Decision decision, RunRequest request) => part switch
    {
        BackupPart backup => new BackupStep(host, job, backup, decision.Frames, request),
        DrillPart drill => new DrillStep(host, job, drill),
        _ => new SyncStep(host, job, (SyncPart)part, request),
    };

    private List<AgendaItem> AgendaOf(IReadOnlyList<JobEntry> jobs) =>
        Agenda.Of(jobs, request).FindAll(item => !request.Unattended || !BacksOff(item));

    private bool BacksOff(AgendaItem item)
    {
        try
        {
            return BackOff.Until(item, new History(host.Settings).Read(item.Entry.Name), host.Clock.GetUtcNow()) is not null;
        }
        catch (Exception error) when (error is BackupException or IOException or UnauthorizedAccessException)
        {
            // A history that cannot be read must not keep a backup from running.
            return false;
        }
    }

    private void FinishJob(IEnumerable<StepResult> results)
    {
        // Among skips, a job counts as disabled only if all its steps are.
        var worst = results.OrderByDescending(result => result.Outcome).ThenBy(result => result.SkipCause).First();
        if (!request.Unattended || worst.Outcome != Outcome.Skipped)
        {
            host.Events.Publish(new JobFinished(worst.Job, worst.Outcome, worst.SkipCause));
        }
    }

    private async Task<StepResult> ProcessAsync(AgendaItem item, CancellationToken cancel)
    {
        Decision decision;
        try
        {
            cancel.ThrowIfCancellationRequested();
            var job = item.Entry.Job ?? throw new BackupException(item.Entry.Error!);
            decision = item.Part is null
                ? Decision.Skip(item.MissingPart)
                : await _planner.DecideAsync(job, item.Part, host.States.Load(job), cancel);
        }
        catch (Exception error)
        {
            return _steps.Finish(_steps.Failure(item.Id, error, cancel));
        }

        if (!decision.Runs)
        {
            var skip = item.Id.Ends(Outcome.Skipped, decision.Reason, host.Clock.GetUtcNow());
            return request.Unattended ? skip : _steps.Finish(skip with { SkipCause = decision.SkipCause });
        }

        if (_started.Add(item.Entry))
        {
            host.Events.Publish(new JobStarted(item.Entry.Name));
        }

        return await _steps.RunAsync(
            item.Id,
            decision.Frames,
            step => decision.Device.UseAsync(token => ExecuteAsync(item.Entry.Job!, item.Part!, decision, step, token), cancel),
            cancel);
    }

    private Task<StepSummary> ExecuteAsync(Job job, JobPart part, Decision decision, StepContext step, CancellationToken cancel)
    {
        step.Log.Debug("{Job:l}: {Reason:l}", job.Name, decision.Reason);
        foreach (var warning in decision.Warnings)
        {
            step.Warn(warning);
        }

        Swap.RequireNonePending(job.StateDirectory);
        return Hooks.AroundAsync(part.Setup, host.Settings.BaseDirectory, step, WorkAsync, cancel);

        async Task<StepSummary> WorkAsync()
        {
            // After the hooks, which may mount the disk that holds a key.
            await host.Secrets.ResolveAsync(part.Secrets, cancel);
            var summary = await StepFor(host, job, part, decision, request).RunAsync(step, cancel);
            foreach (var check in part.Checks)
            {
                await step.FollowUpAsync(
                    $"reset the {check.Type} check", () => (check.Instance as IResettingCheck)?.ResetAsync(cancel) ?? Task.CompletedTask);
            }

            return decision.Device.News is { } news ? summary with { Message = $"{news}, {summary.Message}" } : summary;
        }
    }
}
