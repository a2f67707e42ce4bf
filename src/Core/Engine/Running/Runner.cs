using System.Collections.Concurrent;
using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Steps;
using VBackup.Core.Engine.Steps;
using VBackup.Core.Engine.Swapping;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Planning.Due;
using VBackup.Core.Platform.Tools;
using VBackup.Core.Reporting;

namespace VBackup.Core.Engine.Running;

/// <summary>
/// Works through a request's agenda. Each step is decided just before it runs, on the state that the steps before it left.
/// </summary>
internal sealed class Runner(Host host, RunRequest request)
{
    private readonly Planner _planner = new(host, request);
    private readonly StepRunner _steps = new(host);
    private readonly ConcurrentDictionary<string, bool> _started = [];

    // By destination.
    private readonly ConcurrentDictionary<string, Connections> _connections = [];

    public async Task RunAsync(IReadOnlyList<JobEntry> jobs, CancellationToken cancel)
    {
        var (waiting, running) = (_planner.AgendaOf(jobs), new Dictionary<Task<StepResult>, AgendaItem>());
        var stepsOf = waiting.ToLookup(item => item.Entry.Location);
        var results = new Dictionary<AgendaItem, StepResult>();
        while (waiting.Count + running.Count > 0)
        {
            if (running.Count < host.Settings.MaxParallel && Concurrency.Next(waiting, running.Values) is { } next)
            {
                waiting.Remove(next);
                if (!cancel.IsCancellationRequested || _started.ContainsKey(next.Entry.Name))
                {
                    // A step blocks its thread while it walks the sources.
                    Task<StepResult> Process() => ProcessAsync(next, cancel);
                    running[host.Settings.MaxParallel > 1 ? Task.Run(Process, CancellationToken.None) : Process()] = next;
                }

                continue;
            }

            var ended = await Task.WhenAny(running.Keys);
            running.Remove(ended, out var item);
            results[item!] = await ended;
            if (stepsOf[item!.Entry.Location].All(results.ContainsKey))
            {
                FinishJob(stepsOf[item.Entry.Location].Select(step => results[step]));
            }

            await ReleaseAsync(item, results[item], waiting);
        }

        await Task.WhenAll(_connections.Values.Select(connections => connections.DisposeAsync().AsTask()));
        await host.Leases.EndAllAsync();
    }

    /// <summary>Gives up the connections and the lease that no waiting step needs.</summary>
    private async Task ReleaseAsync(AgendaItem ended, StepResult result, List<AgendaItem> waiting)
    {
        var device = ended.Controller?.Device;
        var endsLease = device is not null && !waiting.Exists(item => item.Controller?.Device == device);
        var spoilsConnections = endsLease || result.IsFailure || ended.Part?.Setup.After.Count > 0;
        if (!_connections.IsEmpty && ended.Destination is { } destination
            && (spoilsConnections || !waiting.Exists(item => item.Destination == destination))
            && _connections.TryRemove(destination, out var connections))
        {
            await connections.DisposeAsync();
        }

        if (endsLease)
        {
            await host.Leases.EndAsync(device!);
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
            var job = item.Entry.RequireJob();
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
            if (request.Unattended && _started.ContainsKey(item.Entry.Name))
            {
                host.Events.Publish(new StepPassedOver(skip));
            }

            return request.Unattended ? skip : _steps.Finish(skip with { SkipCause = decision.SkipCause });
        }

        // No step of the job may be announced before the job is.
        lock (_started)
        {
            if (_started.TryAdd(item.Entry.Name, true))
            {
                host.Events.Publish(new JobStarted(item.Entry.Name));
            }
        }

        // A hook may open or close the way to the host.
        var shared = item is { Part.Setup.HasHooks: false, Destination: { } destination }
            ? _connections.GetOrAdd(destination, _ => host.NewConnections())
            : null;
        return await _steps.RunAsync(
            item.Id,
            decision.Frames,
            step => decision.Device.UseAsync(token => ExecuteAsync(item.Entry.Job!, item.Part!, decision, step, token), cancel),
            cancel,
            shared);
    }

    private Task<StepSummary> ExecuteAsync(Job job, JobPart part, Decision decision, StepContext step, CancellationToken cancel)
    {
        step.Log.Debug("{Job:l}: {Reason:l}", job.Name, decision.Reason);
        foreach (var warning in decision.Warnings)
        {
            step.Warn(warning);
        }

        Swap.RequireNonePending(job.StateDirectory);
        return Hooks.AroundAsync(host, job, part, step, WorkAsync, cancel);

        async Task<StepSummary> WorkAsync()
        {
            // After the hooks, which may mount the disk that holds a key, the store or the destination.
            var written = part is SyncPart sync ? sync.Route.LocalDirectory : null;
            await host.Sources.RequireNotHalfSwappedAsync([job.Backup is null ? null : job.Store.Directory, written], cancel);
            await host.Secrets.ResolveAsync(part.Secrets, cancel);
            var summary = await IStep.For(host, job, part, decision, request).RunAsync(step, cancel);
            foreach (var check in part.Checks)
            {
                await step.FollowUpAsync(
                    $"reset the {check.Type} check", () => (check.Instance as IResettingCheck)?.ResetAsync(cancel) ?? Task.CompletedTask);
            }

            return decision.Device.News is { } news ? summary with { Message = $"{news}, {summary.Message}" } : summary;
        }
    }
}
