using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Steps;
using VBackup.Core.Engine.Guarding;
using VBackup.Core.Engine.Restoring;
using VBackup.Core.Engine.Sources;
using VBackup.Core.Engine.Steps;
using VBackup.Core.Jobs;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Planning.Due;
using VBackup.Core.Platform.Secrets;
using VBackup.Core.Reporting;
using VBackup.Core.State.Jobs;
using VBackup.Core.State.Results;

namespace VBackup.Core.Engine.Running;

/// <summary>
/// Gathers what <see cref="DueRules"/> needs from outside: checks and devices. It asks no more than it must,
/// so a device is woken only for a sync that will run.
/// </summary>
internal sealed class Planner(
    StateStore states, History history, DeviceLeases leases, SecretResolver secrets, SourceFinder sources,
    ChangeDetector changes, StepContextFactory contexts, EventBus events, SecretMask mask, TimeProvider clock)
{
    /// <summary>
    /// The steps of a request. An unattended run leaves out the steps that are backing off after a failure.
    /// </summary>
    public List<AgendaItem> AgendaOf(IReadOnlyList<JobEntry> jobs, RunRequest request) =>
        Agenda.Of(jobs, request).FindAll(item => !request.Unattended || !BacksOff(item));

    /// <summary>Whether a step may turn out to be due. It asks no check or device, and needs no lock.</summary>
    public bool MayHaveWork(IReadOnlyList<JobEntry> jobs, RunRequest request) => AgendaOf(jobs, request).Exists(item =>
    {
        try
        {
            return item is not { Entry.Job: { } job, Part: { } part } || DecideByState(job, part, request).Runs;
        }
        catch (Exception error) when (error is BackupException or IOException or UnauthorizedAccessException)
        {
            return true;
        }
    });

    /// <summary>Decides by the records and the store, without asking checks or devices. It needs no lock.</summary>
    public Decision DecideByState(Job job, JobPart part, RunRequest request) =>
        DecideByState(job, part, states.Load(job), request);

    /// <summary>The store and the copies that a request to verify reads.</summary>
    public IEnumerable<JobPart> PlacesToVerify(Job job, RunRequest request)
    {
        if (!RunRequest.AllPlaces.Equals(request.From, StringComparison.OrdinalIgnoreCase))
        {
            return BackupCatalog.Origins(job, request.From ?? BackupCatalog.UsualOrigin(job));
        }

        // A place that has yet to be written would fail.
        var state = states.Load(job);
        return job.Parts.Where(part => part is SyncPart
            ? !part.Disabled && state.LastSuccess(part) is not null
            : state.HasBackups);
    }

    public async Task<Decision> DecideAsync(
        Job job, JobPart part, JobState state, RunRequest request, bool isDryRun, CancellationToken cancel)
    {
        var decision = DecideByState(job, part, state, request);

        // A check asks what has changed since the last success, which says nothing about data that it did not cover,
        // or whose backups are gone.
        var asksChecks = decision.Runs && !request.Force && !request.IgnoreChecks && part.Checks.Count > 0;
        if (asksChecks && state.ScopeChange(job, part) is null && !IsStoreEmptied(job, part, state))
        {
            if (part is BackupPart backup && await IsUpToDateAsync(job, backup, state, request, isDryRun, cancel))
            {
                var reason = $"nothing changed since {Words.Time(state.LastSuccess(part)!.Value)}";
                return Decision.Skip(reason, SkipCause.UpToDate);
            }

            decision = await CheckAsync(job, part, state, decision, isDryRun, cancel);
        }

        if (decision.Runs && part is SyncPart { Controller: { } controller })
        {
            var device = await leases.TakeAsync(controller, isDryRun, cancel);
            decision = device.Verdict.Passed
                ? decision with { Reason = $"{decision.Reason}; {device.Verdict.Reason}", Device = device }
                : Decision.Skip(device.Verdict.Reason);
            if (!decision.Runs && !isDryRun)
            {
                var id = new StepId(job.Name, part.Kind, part.Name);
                var skip = id.Ends(Outcome.Skipped, mask.Apply(decision.Reason), clock.GetUtcNow());
                events.Publish(new DeviceMissed(skip));
            }
        }

        return decision;
    }

    /// <summary>Whether a step's last success took at least so long.</summary>
    public bool LastTookAtLeast(AgendaItem item, TimeSpan time) => AskHistory(
        item.Entry.Name,
        results => results.FirstOrDefault(
            result => result.Step == item.Kind && result.Outcome is Outcome.Done or Outcome.DoneWithWarnings)
            ?.Seconds >= time.TotalSeconds);

    public bool BacksOff(AgendaItem item) =>
        AskHistory(item.Entry.Name, results => BackOff.Until(item, results, clock.GetUtcNow()) is not null);

    private static bool IsStoreEmptied(Job job, JobPart part, JobState state) =>
        part is BackupPart { Disabled: false } && !job.Disabled && StoreProbe.IsEmptied(job, state);

    private Decision DecideByState(Job job, JobPart part, JobState state, RunRequest request)
    {
        var needsRetry = AskHistory(job.Name, results => FailedSteps.NeedsRetry(part, state, results));
        var isStoreEmptied = IsStoreEmptied(job, part, state);
        return DueRules.Decide(job, part, state, request, clock.GetUtcNow(), needsRetry, isStoreEmptied);
    }

    private bool AskHistory(string job, Func<IEnumerable<StepResult>, bool> question)
    {
        try
        {
            return question(history.Read(job));
        }
        catch (Exception error) when (error is BackupException or IOException or UnauthorizedAccessException)
        {
            // A history that cannot be read must not keep a backup from running.
            return false;
        }
    }

    /// <summary>Whether the last backup still holds the present data. If so, that is recorded.</summary>
    private async Task<bool> IsUpToDateAsync(
        Job job, BackupPart backup, JobState state, RunRequest request, bool isDryRun, CancellationToken cancel)
    {
        if (request.AcceptChanges || AskHistory(job.Name, results => FailedSteps.NeedsRetry(backup, state, results)))
        {
            return false;
        }

        var now = clock.GetUtcNow();
        await using var step = contexts.Create(new StepId(job.Name, backup.Kind), isDryRun);
        if (!await changes.IsUnchangedAsync(job, backup, state, step, cancel))
        {
            return false;
        }

        if (!isDryRun)
        {
            states.Change(job, current => current with { Stamp = state.Stamp! with { Confirmed = now } });
        }

        return true;
    }

    private async Task<Decision> CheckAsync(
        Job job, JobPart part, JobState state, Decision decision, bool isDryRun, CancellationToken cancel)
    {
        var verdicts = new List<(Frame, Verdict)>();
        var warnings = new List<string>();
        var checks = part.Checks.Where(check => !(part is BackupPart && check.Abilities.ComparesWithLastBackup));
        var now = clock.GetUtcNow();
        await using var step = contexts.Create(new StepId(job.Name, part.Kind, part.Name), isDryRun);

        // A check asks what has changed since a frame's last run. So it skips a frame that has never run,
        // or whose last run is dated in the future.
        foreach (var frames in decision.Frames.GroupBy(frame => state.LastRun(part, frame))
            .Where(group => group.Key <= now))
        {
            foreach (var check in checks)
            {
                try
                {
                    await secrets.ResolveAsync(check.Secrets, cancel);
                    var verdict = await check.Instance.EvaluateAsync(frames.Key!.Value, ViewAsync, cancel);
                    verdicts.AddRange(frames.Select(frame => (frame, verdict)));
                }
                catch (Exception error) when (!cancel.IsCancellationRequested)
                {
                    // A check that fails counts as passed, because a needless backup is better than a missing one.
                    warnings.Add($"the {check.Type} check could not answer and counts as passed: {error.Message}");
                }
            }
        }

        return DueRules.Narrow(decision with { Warnings = [.. warnings.Distinct()] }, verdicts);

        Task<IReadOnlyList<SourceView>> ViewAsync()
        {
            if (part is BackupPart && job.Dumps.Count > 0)
            {
                throw new BackupException("it goes by files, and cannot see into the databases of dumps. Remove it");
            }

            return sources.ViewAsync(job, part, step, cancel);
        }
    }
}
