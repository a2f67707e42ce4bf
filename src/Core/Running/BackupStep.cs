using VBackup.Core.Capturing;
using VBackup.Core.Contracts;
using VBackup.Core.Guarding;
using VBackup.Core.Jobs;
using VBackup.Core.Planning;
using VBackup.Core.Reporting;
using VBackup.Core.Repositories;
using VBackup.Core.Restoring;
using VBackup.Core.Sources;
using VBackup.Core.State;

namespace VBackup.Core.Running;

/// <summary>
/// Guards, capture with the containers held, commit, record, prune: in that order, so that no failure costs a good backup.
/// </summary>
internal sealed class BackupStep(Host host, Job job, BackupPart part, IReadOnlyList<Frame> frames, RunRequest run) : IStep
{
    private IBackupModule Module => part.Module.Instance;

    private bool IsRepository => Module is RepositoryBackup;

    /// <summary>A project or a container may gain and lose volumes with no change to the job.</summary>
    private bool FindsItsSources => job.Project is not null || job.Labels is not null;

    private bool IsStrict => !job.AllowEmpty && !run.AcceptChanges;

    public async Task<StepDescription> DescribeAsync(JobState state, StepContext step, CancellationToken cancel)
    {
        await using var gathered = new BackupSources(host, job, IsStrict, step);
        (var request, state) = await PrepareAsync(gathered, state, step, cancel);
        await using var capture = new Capture(host, job, part, request.Sources, state.Sizes, step);
        var holding = await capture.DescribeAsync(cancel);
        var outline = Module.Describe(request);
        var helpers = await step.Tools.Launcher.PrepareAsync(outline.Tools, cancel);
        return new StepDescription(
            [
                .. gathered.Actions, .. holding, .. helpers, .. outline.Actions,
                .. step.Warnings.Concat(Cautions(state)).Select(text => $"warn: {text}"),
            ],
            state.WithBackup(frames, request.Time, id: "planned"));
    }

    public async Task<StepSummary> RunAsync(StepContext step, CancellationToken cancel)
    {
        var (before, started) = (host.States.Load(job), host.Clock.GetUtcNow());
        await using var gathered = new BackupSources(host, job, IsStrict, step);
        var (request, state) = await PrepareAsync(gathered, before, step, cancel);
        job.Labels?.Remember(job.StateDirectory);
        before = RecordStoreLoss(before, state);

        // A missing tool is found out now, rather than with the containers down.
        await step.Tools.Launcher.PrepareAsync(Module.Describe(request).Tools, cancel);

        await using var capture = new Capture(host, job, part, request.Sources, state.Sizes, step);
        using var pending = await capture.ReadAsync(
            (sources, hold, token) => WriteAsync(request with { Sources = sources, HoldAsync = hold }, before, step, token),
            readerHolds: IsRepository, cancel);

        // The commit point: from here on, the backup counts.
        var backup = await pending.CommitAsync(cancel);
        var pruned = await RecordAndPruneAsync(state.WithBackup(frames, request.Time, backup.Id), pending, step, cancel);

        Cautions(state).ForEach(step.Warn);
        foreach (var source in request.Sources.Where(source => !state.HeldData[source.Name] && !job.AllowEmpty && IsListed(source)))
        {
            step.Warn($"the source {source.Directory} holds no files");
        }

        var took = Words.Duration(host.Clock.GetUtcNow() - started);
        var sizes = $"{Words.Size(backup.SourceBytes)} -> {Words.Size(backup.StoredBytes)}";
        return new StepSummary($"{sizes} in {took}{capture.Summary}{(pruned > 0 ? $", {pruned} pruned" : "")}", backup.StoredBytes);
    }

    /// <summary>At once: after a kill behind the commit, the store would look sound, and a sync would mirror it.</summary>
    /// <returns>What is on record now.</returns>
    private JobState RecordStoreLoss(JobState recorded, JobState found)
    {
        if (found.StoreLosses != recorded.StoreLosses)
        {
            recorded = recorded with { StoreLosses = found.StoreLosses };
            host.States.Save(job, recorded);
        }

        return recorded;
    }

    /// <summary>A repository is changed in place, so it counts as failed until all has gone well.</summary>
    private Task<IPendingBackup> WriteAsync(BackupRequest request, JobState recorded, StepContext step, CancellationToken cancel)
    {
        if (IsRepository)
        {
            host.States.Save(job, recorded with { BackupFailed = true });
        }

        return Module.CaptureAsync(request, step, cancel);
    }

    /// <returns>How many backups were pruned.</returns>
    private async Task<int> RecordAndPruneAsync(JobState state, IPendingBackup committed, StepContext step, CancellationToken cancel)
    {
        // Pruning is the first to read a repository's old data, and so to miss it.
        host.States.Save(job, state with { BackupFailed = IsRepository });
        var pruned = 0;
        await step.FollowUpAsync("prune", async () =>
        {
            pruned = MayPrune(state) ? await committed.PruneAsync(cancel) : 0;
            if (IsRepository)
            {
                host.States.Save(job, state);
            }
        });
        return pruned;
    }

    /// <summary>Applies the guards. The state that it returns holds what they found.</summary>
    private async Task<(BackupRequest Request, JobState State)> PrepareAsync(
        BackupSources gathered, JobState state, StepContext step, CancellationToken cancel)
    {
        var holdsBackups = await new StoreGuard(host, job, part, step).HoldsBackupsAsync(cancel);
        if (state.HasBackups && !holdsBackups)
        {
            state = run.AcceptChanges ? state with { StoreLosses = state.StoreLosses + 1 } : throw new BackupException(
                $"the store {job.Store.Directory} is gone or empty, but it held backups. Is its disk mounted? "
                + $"To start afresh, run {RunRequest.Accepting(job, part)}.");
        }

        var ((sources, survey), bare) = (await gathered.GatherAsync(state, cancel), host.Settings.NoDocker);
        if (IsStrict)
        {
            var hasPartials = !holdsBackups && Module is ISparing && (await Module.ListAsync(job.Store, step, cancel)).Count > 0;

            // A volume that has just been added starts out empty.
            var knowsWhatIsNew = FindsItsSources && !state.HeldData.IsEmpty;
            survey.RequireNoneEmptied(state.HeldData, hasCopies: (holdsBackups || hasPartials) && !knowsWhatIsNew);
        }

        var caution = run.AcceptChanges || !holdsBackups ? null : await CautionAsync(state, survey, step, cancel);
        var request = new BackupRequest(job.Store, sources, frames, part.Retention, part.Verify, bare, host.Clock.GetUtcNow())
        {
            Spared = caution?.Spared ?? [],
        };
        state = state with { HeldData = survey.HoldsData, Sizes = survey.Sizes, Caution = caution };
        return (request, holdsBackups ? state : state.WithDamage(job.Store.Directory, isDamaged: false));
    }

    /// <summary>The caution that stands, and on top of it one for a source that has shrunk since the last backup.</summary>
    private async Task<Caution?> CautionAsync(JobState state, Survey survey, StepContext step, CancellationToken cancel)
    {
        var shrinkage = job.AllowEmpty ? null : survey.Shrinkage(
            state.Sizes, source => source.IsMade ? $"\"{source.Name}\"" : source.Directory, host.Clock.GetUtcNow(), FindsItsSources);
        if (shrinkage is null && state.Caution is null)
        {
            return null;
        }

        var points = Module is ISparing ? await Module.ListAsync(job.Store, step, cancel) : [];
        var damaged = Module is ISparing and IFileBasedBackup files ? await files.FindAlteredAsync(job.Store, cancel) : [];
        return Caution.Renew(
            state.Caution, shrinkage, [.. points.Where(point => !point.Copies.All(damaged.Contains))], state.NewestBackup);
    }

    private bool IsListed(SourceView source) => job.Sources.Any(listed => listed.Name == source.Name);

    private bool MayPrune(JobState state) =>
        (state.Caution is null || Module is ISparing) && !state.DamagedRepositories.Contains(job.Store.Directory);

    private List<string> Cautions(JobState state)
    {
        List<string> cautions = state.DamagedRepositories.Contains(job.Store.Directory) ? [Verification.NotPruned(job, part)] : [];
        if (state.Caution is { } caution)
        {
            var effect = Module is not ISparing ? "nothing is pruned"
                : caution.Spared is [var only] ? $"the backup {only} is kept beside the rotation"
                : $"{Words.Count(caution.Spared!.Count, "older backup")} are kept beside the rotation";
            cautions.Add($"{caution.Reason}, so {effect}. If all is well, run {RunRequest.Accepting(job, part)}.");
        }

        return cautions;
    }
}
