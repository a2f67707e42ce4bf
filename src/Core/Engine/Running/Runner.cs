using System.Collections.Concurrent;
using VBackup.Core.Engine.Steps;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Planning.Due;
using VBackup.Core.Platform.Tools;
using VBackup.Core.Reporting;
using VBackup.Core.State.Jobs;

namespace VBackup.Core.Engine.Running;

/// <summary>
/// Works through the agenda of one request. Each step is decided just before it runs,
/// on the state that the earlier steps have left.
/// </summary>
internal sealed class Runner(
    Settings settings, Planner planner, JobStepRunner jobSteps, StepRunner steps, StepContextFactory contexts,
    StateStore states, DeviceLeases leases, EventBus events, TimeProvider clock, RunRequest request)
{
    private readonly ConcurrentDictionary<string, bool> _startedJobs = [];
    private readonly ConcurrentDictionary<string, Connections> _connectionsByDestination = [];

    public async Task RunAsync(IReadOnlyList<JobEntry> jobs, CancellationToken cancel)
    {
        var waiting = planner.AgendaOf(jobs, request);
        var running = new Dictionary<Task<StepResult>, AgendaItem>();
        var results = new Dictionary<AgendaItem, StepResult>();
        var itemsByJob = waiting.ToLookup(item => item.Entry.Location);
        while (waiting.Count + running.Count > 0)
        {
            if (running.Count < settings.MaxParallel && Concurrency.Next(waiting, running.Values) is { } next)
            {
                waiting.Remove(next);

                // After a cancellation, only a job that has begun reports its remaining steps.
                if (!cancel.IsCancellationRequested || _startedJobs.ContainsKey(next.Entry.Name))
                {
                    running[Start(next, cancel)] = next;
                }

                continue;
            }

            var ended = await Task.WhenAny(running.Keys);
            var item = running[ended];
            running.Remove(ended);
            results[item] = await ended;
            if (itemsByJob[item.Entry.Location].All(results.ContainsKey))
            {
                FinishJob(itemsByJob[item.Entry.Location].Select(step => results[step]));
            }

            await ReleaseAsync(item, results[item], waiting);
        }

        await Task.WhenAll(_connectionsByDestination.Values.Select(connections => connections.DisposeAsync().AsTask()));
        await leases.EndAllAsync();
    }

    /// <summary>
    /// A step blocks its thread while it walks the sources, so steps that run side by side each need their own.
    /// </summary>
    private Task<StepResult> Start(AgendaItem item, CancellationToken cancel) => settings.MaxParallel > 1
        ? Task.Run(() => DecideAndRunAsync(item, cancel), CancellationToken.None)
        : DecideAndRunAsync(item, cancel);

    private async Task<StepResult> DecideAndRunAsync(AgendaItem item, CancellationToken cancel)
    {
        Decision decision;
        try
        {
            cancel.ThrowIfCancellationRequested();
            var job = item.Entry.RequireJob();
            decision = item.Part is null
                ? Decision.Skip(item.MissingPart)
                : await planner.DecideAsync(job, item.Part, states.Load(job), request, isDryRun: false, cancel);
        }
        catch (Exception error)
        {
            return steps.Publish(steps.Failure(item.Id, error, cancel));
        }

        if (!decision.Runs)
        {
            return Skip(item, decision);
        }

        // The lock keeps a second step of the job from being announced before the job is.
        lock (_startedJobs)
        {
            if (_startedJobs.TryAdd(item.Entry.Name, true))
            {
                events.Publish(new JobStarted(item.Entry.Name));
            }
        }

        // A step with hooks shares no connection, because a hook may open or close the way to the server.
        var shared = item is { Part.Setup.HasHooks: false, Destination: { } destination }
            ? _connectionsByDestination.GetOrAdd(destination, _ => contexts.NewConnections())
            : null;
        return await jobSteps.RunAsync(item.Entry.Job!, item.Part!, decision, request, shared, cancel);
    }

    /// <summary>
    /// Ends a step as skipped. An unattended run does not publish that as a result, because the service asks so often.
    /// </summary>
    private StepResult Skip(AgendaItem item, Decision decision)
    {
        var skip = item.Id.Ends(Outcome.Skipped, decision.Reason, clock.GetUtcNow());
        if (!request.Unattended)
        {
            return steps.Publish(skip with { SkipCause = decision.SkipCause });
        }

        if (_startedJobs.ContainsKey(item.Entry.Name))
        {
            events.Publish(new StepPassedOver(skip));
        }

        return skip;
    }

    private void FinishJob(IEnumerable<StepResult> results)
    {
        // A job whose steps were all skipped counts as disabled only if all of them are disabled.
        var worst = results.OrderByDescending(result => result.Outcome).ThenBy(result => result.SkipCause).First();
        if (!request.Unattended || worst.Outcome != Outcome.Skipped)
        {
            events.Publish(new JobFinished(worst.Job, worst.Outcome, worst.SkipCause));
        }
    }

    /// <summary>
    /// Gives up the connections and the lease of a step that has ended, unless a waiting step needs them.
    /// </summary>
    private async Task ReleaseAsync(AgendaItem ended, StepResult result, List<AgendaItem> waiting)
    {
        var device = ended.Controller?.Device;
        var endsLease = device is not null && !waiting.Exists(item => item.Controller?.Device == device);

        // Finding a step's destination reads the table of mounts, so it is done only if there are connections.
        if (!_connectionsByDestination.IsEmpty && ended.Destination is { } destination)
        {
            var mayBeBroken = endsLease || result.IsFailure || ended.Part?.Setup.After.Count > 0;
            var isReusable = !mayBeBroken && waiting.Exists(item => item.Destination == destination);
            if (!isReusable && _connectionsByDestination.TryRemove(destination, out var connections))
            {
                await connections.DisposeAsync();
            }
        }

        if (endsLease)
        {
            await leases.EndAsync(device!);
        }
    }
}
