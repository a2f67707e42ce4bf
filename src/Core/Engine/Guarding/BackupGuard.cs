using System.Collections.Immutable;
using VBackup.Core.Contracts;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Planning.Guards;
using VBackup.Core.Platform.Secrets;
using VBackup.Core.Repositories;
using VBackup.Core.State.Jobs;

namespace VBackup.Core.Engine.Guarding;

/// <summary>
/// Gathers what the rules need to know before a backup, from the job's state and from the store itself.
/// It changes nothing: what it finds is in the states that it returns.
/// </summary>
internal sealed class BackupGuard(
    SecretResolver secrets, Job job, BackupPart part, bool acceptsChanges, StepContext step)
{
    private List<RestorePoint>? _intactArchives;

    // Set if a remote repository's newest snapshot is marked as suspect, and the hold that said so is lost.
    private RestorePoint? _suspectNewest;

    /// <summary>
    /// The destination from which the store has just been filled. Null if the store was not filled from a copy.
    /// </summary>
    public string? AdoptedFrom { get; init; }

    /// <summary>Whether a source that is gone or emptied fails the step.</summary>
    public bool IsStrict => !job.AllowEmpty && !acceptsChanges;

    /// <summary>What <see cref="CheckStoreAsync"/> has found.</summary>
    public bool StoreHasBackups { get; private set; }

    private string? RemoteRepository => part.Abilities.Repository?.Route?.Remote;

    private IBackupModule Module => part.Module.Instance;

    /// <summary>A project or a container may gain and lose volumes with no change to the job.</summary>
    private bool FindsItsSources => job.Project is not null || job.Labels is not null;

    /// <summary>
    /// Completes the state with what the store knows. A store that has lost its backups fails the step.
    /// </summary>
    public async Task<JobState> CheckStoreAsync(JobState state, CancellationToken cancel)
    {
        // A dry run logs in nowhere.
        StoreHasBackups = RemoteRepository is not null && step.IsDryRun
            ? state.HasBackups
            : await new StoreGuard(secrets, job, part, step).HasBackupsAsync(cancel);
        if (StoreHasBackups)
        {
            return WithRecordedSizes(GuardFile.Complete(job, state));
        }

        if (state.HasBackups && !acceptsChanges)
        {
            var hasMoved = state.BackupScope is { } scope && scope.Place != StepScope.Of(job, part).Place;
            var question = hasMoved
                ? "Its path or type has changed since. Are the backups still to be moved, or is its disk not mounted?"
                : "Is its disk mounted?";
            throw new BackupException(
                $"the store {job.PlaceOf(part)} is gone or empty, but it held backups. {question} "
                + $"To start afresh, run {RunRequest.Accepting(job, part)}.");
        }

        // No sync may delete what could now be the only copy of the lost backups.
        var syncs = state.HasBackups ? job.Syncs : [];
        state = state.WithHolds(part, []);
        foreach (var sync in syncs)
        {
            state = state.WithHold(sync, StandardHolds.StoreLost(sync.Route.Remote));
        }

        return state;
    }

    /// <summary>Compares the sources and the key with the last backup. An emptied source fails the step.</summary>
    /// <returns>The state with the holds and baselines that apply once the backup is stored.</returns>
    public async Task<JobState> CheckSourcesAsync(
        JobState state, SourceScan scan, DateTimeOffset now, CancellationToken cancel)
    {
        if (IsStrict)
        {
            var hasPartials = !StoreHasBackups
                && part.Abilities.SupportsPinning
                && (await Module.ListAsync(job.Store, step, cancel)).Count > 0;

            // A volume that has just been added starts out empty.
            var knowsWhatIsNew = FindsItsSources && !state.HeldData.IsEmpty;
            scan.RequireNoneEmptied(state.HeldData, hasCopies: (StoreHasBackups || hasPartials) && !knowsWhatIsNew);
        }

        var rules = scan.Rules(now, PlaceOf, FindsItsSources) with
        {
            AllowsEmpty = job.AllowEmpty,
            RestoredAt = state.LastRestore,
        };
        JobState found;
        if (StoreHasBackups)
        {
            var compared = await CompareAsync(state, rules, cancel);
            found = await CheckKeyAsync(compared, state.StoreHolds, cancel);
        }
        else
        {
            found = state with { Baselines = Baselines.StartingWith(rules.Now) };
        }

        return found with
        {
            HeldData = scan.HoldsData,
            Sizes = scan.Sizes,
            Recipients = [.. part.Abilities.KeyCheck?.Recipients ?? []],
        };
    }

    private static string PlaceOf(SourceView source) => source.IsGenerated ? $"\"{source.Name}\"" : source.Directory;

    /// <summary>After the state was lost, the store's baseline still says which sources held data.</summary>
    private static JobState WithRecordedSizes(JobState state) =>
        state is { HeldData.IsEmpty: true, Baselines.Last.Sources: var sources }
            ? state with
            {
                HeldData = sources.ToImmutableDictionary(source => source.Key, source => source.Value.Size.Files > 0),
                Sizes = sources.ToImmutableDictionary(source => source.Key, source => source.Value.Size),
            }
            : state;

    private async Task<JobState> CompareAsync(JobState state, SourceRules rules, CancellationToken cancel)
    {
        var standing = state.StoreHolds;
        if (part.Abilities.SupportsPinning && !standing.IsEmpty)
        {
            var intact = await IntactArchivesAsync(cancel);
            standing = standing.ConvertAll(hold => HoldRules.Renew(hold, intact));
        }

        var baselines = state.Baselines
            ?? Baselines.StartingWith(
                Baseline.OfSizes(state.LastSuccess(part), state.Sizes) ?? await MeasureNewestAsync(cancel));

        // A remote repository of which there is no record is taken over like a copy, as on a new machine.
        var adoptedFrom = AdoptedFrom ?? (state.Baselines is null ? RemoteRepository : null);
        var (holds, findings) = HoldRules.Assess(standing, baselines, rules);
        if (_suspectNewest is { } suspect)
        {
            var reason = $"the backup {suspect.Id} was made while a guard suspected the data";
            holds = HoldRules.Add(holds, new Hold(HoldCause.Distrusted, reason));
        }

        var trustedUntil = HoldRules.TrustedUntil(standing);
        if (adoptedFrom is not null && baselines is not null && trustedUntil is null)
        {
            findings = rules.CompareWithCopy(baselines.Last, adoptedFrom) is { } unlike ? [unlike] : [];
        }

        if (trustedUntil is { } after && HoldRules.TrustedUntil(holds) is null)
        {
            var until =
                Suspicion.From(rules.Now.Time, roundsTimes: !part.Abilities.SupportsPinning, before: null).TrustedUntil;
            state = state with { SuspectPeriods = state.SuspectPeriods.Add(new SuspectPeriod(after, until)) };
        }

        var startsAfresh = acceptsChanges || findings.Count > 0 || trustedUntil is not null;
        if (acceptsChanges)
        {
            holds = HoldRules.Accept(holds);
            findings.RemoveAll(finding => HoldRules.IsAccepted(finding.Cause, standing));
        }

        foreach (var finding in findings)
        {
            var hold = part.Abilities.SupportsPinning
                ? HoldRules.HoldArchives(finding, rules.Now.Time, await IntactArchivesAsync(cancel), state.NewestBackup)
                : HoldRules.HoldAll(finding, rules.Now.Time, roundsTimes: true);
            holds = HoldRules.Add(holds, hold);
        }

        return state.WithHolds(part, holds) with
        {
            Baselines = HoldRules.Advance(state.Baselines, rules.Now, startsAfresh),
        };
    }

    /// <summary>
    /// Measures the newest backup, for a store of an earlier release whose state is gone. Returns null in a dry run if
    /// that would open a repository.
    /// </summary>
    private async Task<Baseline?> MeasureNewestAsync(CancellationToken cancel)
    {
        if (part.Abilities.Repository is { } repository)
        {
            return step.IsDryRun ? null : await MeasureNewestSnapshotAsync(repository, cancel);
        }

        if (!part.Abilities.SupportsPinning)
        {
            return null;
        }

        var archives = await IntactArchivesAsync(cancel);
        var newest = archives.Find(point => point.Flaw is null);
        return newest is null ? null : StoredBaselines.OfArchive(newest);
    }

    private async Task<Baseline?> MeasureNewestSnapshotAsync(RepositoryBackup repository, CancellationToken cancel)
    {
        try
        {
            var snapshots = await repository.ListAsync(job.Store, step, cancel);
            _suspectNewest = snapshots is [{ IsSuspect: true } first, ..] ? first : null;
            if (snapshots.FirstOrDefault(snapshot => !snapshot.IsSuspect) is not { } newest)
            {
                return null;
            }

            var files = await repository.ListFilesAsync(job.Store, newest, step, cancel);
            return files is null ? null : StoredBaselines.OfFiles(files, newest.Time);
        }
        catch (BackupException error) when (RemoteRepository is null || acceptsChanges)
        {
            // The backup opens the same repository next, and reports a wrong key or damage in its own words.
            // With a remote repository, the cause may be a link that is back by then, and nothing would be compared.
            step.Log.Debug("cannot measure the newest snapshot: {Cause:l}", error.Message);
            return null;
        }
    }

    /// <summary>
    /// Adds a hold if the job's key no longer opens the last backup. A dry run has no keys, and skips this check.
    /// </summary>
    /// <param name="standing">The holds from before this step.</param>
    private async Task<JobState> CheckKeyAsync(JobState state, ImmutableList<Hold> standing, CancellationToken cancel)
    {
        var isAccepted = acceptsChanges && HoldRules.IsAccepted(HoldCause.KeyChanged, standing);
        if (part.Abilities.KeyCheck is not { } module || step.IsDryRun || isAccepted)
        {
            return state;
        }

        var intact = (await Module.ListAsync(job.Store, step, cancel)).Where(point => point.Flaw is null).ToList();
        var last = intact.Find(point => point.Id == state.NewestBackup) ?? intact.FirstOrDefault();
        if (last is null || await module.OpensAsync(job.Store, last, state.Recipients, step, cancel))
        {
            return state;
        }

        return state.WithHold(
            part, new Hold(HoldCause.KeyChanged, $"the job's key has changed since the backup {last.Id}"));
    }

    /// <summary>The store's backups that have at least one unaltered file, newest first.</summary>
    private async Task<List<RestorePoint>> IntactArchivesAsync(CancellationToken cancel)
    {
        if (_intactArchives is null)
        {
            var points = await Module.ListAsync(job.Store, step, cancel);
            var damaged = part.Abilities.Archives is { } files ? await files.FindAlteredAsync(job.Store, cancel) : [];
            _intactArchives = [.. points.Where(point => !point.Copies.All(damaged.Contains))];
        }

        return _intactArchives;
    }
}
