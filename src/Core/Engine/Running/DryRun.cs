using VBackup.Core.Contracts.Steps;
using VBackup.Core.Engine.JobSteps;
using VBackup.Core.Engine.Steps;
using VBackup.Core.Engine.Undoing;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Planning.Due;
using VBackup.Core.Platform.Secrets;
using VBackup.Core.State.Jobs;

namespace VBackup.Core.Engine.Running;

/// <summary>
/// Takes the same decisions as <see cref="Runner"/>, then asks each step to describe itself instead of running it.
/// </summary>
internal sealed class DryRun(
    Planner planner, StepFactory newStep, StepContextFactory contexts, StateStore states, SecretMask mask,
    RunRequest request)
{
    public const string FailsUnlessHookPrefix = "fail, unless a before hook mends this: ";

    // The state that each job's backup would leave, on which its sync is decided.
    private readonly Dictionary<string, JobState> _expected = [];

    public async Task<IReadOnlyList<StepPreview>> PreviewAsync(IReadOnlyList<JobEntry> jobs, CancellationToken cancel)
    {
        var previews = new List<StepPreview>();
        foreach (var item in Agenda.Of(jobs, request))
        {
            var (would, reason, actions) = await PreviewAsync(item, cancel);
            previews.Add(new StepPreview(
                item.Entry.Name, item.Kind, item.Part?.Name, would, mask.Apply(reason),
                [.. actions.Select(mask.Apply)]));
        }

        return previews;
    }

    private async Task<(PredictedOutcome, string, IEnumerable<string>)> PreviewAsync(
        AgendaItem item, CancellationToken cancel)
    {
        try
        {
            var job = item.Entry.RequireJob();
            if (item.Part is not { } part)
            {
                return (PredictedOutcome.Skip, item.MissingPart, []);
            }

            var state = _expected.GetValueOrDefault(job.Name) ?? states.Load(job);
            var decision = await planner.DecideAsync(job, part, state, request, isDryRun: true, cancel);
            if (!decision.Runs)
            {
                return (PredictedOutcome.Skip, decision.Reason, []);
            }

            var (actions, stateAfterwards) = await DescribeAsync(job, part, decision, state, cancel);
            _expected[job.Name] = stateAfterwards;
            return (
                PredictedOutcome.Run, decision.Reason,
                [.. decision.Warnings, .. HookRunner.Describe(part.Setup, actions)]);
        }
        catch (Exception error) when (!cancel.IsCancellationRequested)
        {
            return (PredictedOutcome.Fail, BackupException.Explain(error), []);
        }
    }

    private async Task<StepDescription> DescribeAsync(
        Job job, JobPart part, Decision decision, JobState state, CancellationToken cancel)
    {
        await using var step = contexts.Create(new StepId(job.Name, part.Kind, part.Name), isDryRun: true);
        try
        {
            var description = await newStep(job, part, decision.Frames, request).DescribeAsync(state, step, cancel);
            var secrets = part.Secrets.Concat(part is BackupPart ? job.Dumps.SelectMany(dump => dump.Secrets) : []);
            if (SecretResolver.Problems(secrets).Concat(step.Failures).FirstOrDefault() is { } problem)
            {
                throw new BackupException(problem);
            }

            return description;
        }
        catch (BackupException error) when (part.Setup.HasBeforeHooks)
        {
            var expected = part is BackupPart
                ? state.WithBackup(decision.Frames, step.Clock.GetUtcNow(), id: "planned").WithScope(job, part)
                : state;
            return new StepDescription([FailsUnlessHookPrefix + error.Message], expected);
        }
    }
}
