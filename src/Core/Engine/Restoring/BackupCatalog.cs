using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Conditions;
using VBackup.Core.Contracts.Mirroring;
using VBackup.Core.Contracts.Steps;
using VBackup.Core.Engine.Guarding;
using VBackup.Core.Engine.Sources;
using VBackup.Core.Engine.Steps;
using VBackup.Core.Jobs;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Planning.Guards;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Secrets;
using VBackup.Core.State.Jobs;

namespace VBackup.Core.Engine.Restoring;

/// <summary>Makes the catalog of a job's store, or of the copy that one of its syncs keeps.</summary>
/// <param name="isDryRun">Whether a device that is off stays off.</param>
internal delegate BackupCatalog CatalogFactory(Job job, JobPart origin, bool isDryRun = false);

/// <summary>
/// The restore points in a job's store, or in one of its remote copies: lists them, and unpacks one.
/// It needs the config, and works without the state.
/// </summary>
/// <param name="isDryRun">Whether a device that is off stays off.</param>
internal sealed class BackupCatalog(
    Settings settings, StepContextFactory contexts, StateStore states, SecretResolver secrets, DeviceLeases leases,
    TimeProvider clock, Job job, JobPart origin, bool isDryRun)
{
    public RestorePointSelector Selector => new(states, clock, job, origin, FromFlag);

    /// <summary>
    /// The options with which a command names this catalog, with a leading space. Empty for the store.
    /// </summary>
    public string FromFlag
    {
        get
        {
            if (origin is not SyncPart)
            {
                return "";
            }

            var sourceHost = settings.SourceHost is { } other ? $" --source-host {other}" : "";
            return $" --from {origin.VerificationName}{sourceHost}";
        }
    }

    /// <summary>
    /// The parts of a job that <c>--from</c> names: its backup, all its syncs, or the sync of that name.
    /// A remote repository is both the job's store and its remote copy.
    /// </summary>
    public static IEnumerable<JobPart> Origins(Job job, string from) =>
        job.Parts.Where(
            part => part.IsNamed(from)
                || Words.Of(part.Kind).Equals(from, StringComparison.OrdinalIgnoreCase)
                || (job.StoreRoute is not null && "sync".Equals(from, StringComparison.OrdinalIgnoreCase)));

    /// <summary>The default of <c>--from</c>: the job's backup if it has one, else its syncs.</summary>
    public static string UsualOrigin(Job job) => Words.Of(job.Parts.First().Kind);

    public static UsageException NoOrigin(Job job, string from) => new(
        $"{job.Name} has no {(from is "backup" or "sync" ? from : $"sync \"{from}\"")}. "
        + $"Use {string.Join(" or ", job.Parts.Select(part => $"--from {part.Name ?? Words.Of(part.Kind)}"))}.");

    /// <summary>
    /// Lists the restore points, newest first, and marks those that are damaged or under suspicion.
    /// Throws if there are none although the state knows of some, as when a disk is not mounted.
    /// </summary>
    public async Task<IReadOnlyList<RestorePoint>> ListAsync(CancellationToken cancel)
    {
        var damaged = new DamagedBackups(job, origin);
        await using var step = contexts.Create(new StepId(job.Name, StepKind.Restore));
        if (origin is not SyncPart sync)
        {
            await secrets.ResolveAsync(origin.Abilities.Archives is not null ? [] : origin.Secrets, cancel);
            var stored = await job.Backup!.Module.Instance.ListAsync(job.Store, step, cancel);
            RequireNotLost(stored);
            stored = MarkSuspectsOfStore(damaged.Mark(stored));
            return job.StoreRoute is null ? stored : OfSourceHost(origin, stored);
        }

        return OfSourceHost(sync, await WithCopyAsync(sync, NamedSources(), step, ListCopyAsync, cancel));

        async Task<IReadOnlyList<RestorePoint>> ListCopyAsync(IRemoteCopy copy, CancellationToken token)
        {
            if (RemoteRepository.In(copy, job, sync, step) is { } repository)
            {
                await secrets.ResolveAsync(job.Backup!.Secrets, token);
                var snapshots = await repository.ListAsync(token);
                RequireNotLost(snapshots);
                return MarkSuspectsOfStore(snapshots);
            }

            var points = damaged.Mark(job.Backup is null
                ? await copy.ListAsync(token)
                : await new RemoteStore(job, copy, step).ListAsync(token));
            RequireNotLost(points);

            var state = states.Load(job);

            // A mirror's files show when they were changed, not when they were sent.
            if (copy.AsMirror() is not null && points is [{ Copies: [] } only] && state.LastSuccess(sync) is { } time)
            {
                points = [only with { Time = time }];
            }

            if (points is [{ Copies.Count: > 0 }, ..])
            {
                return MarkSuspectsOfStore(points);
            }

            // A hold that forbids overwriting has kept the suspect data out of a mirror.
            var holds = state.HoldsOn(sync)
                .FindAll(hold => !(sync.IsMirror && hold.Forbids.HasFlag(Forbidden.Overwriting)));
            var suspects = new SuspectTimes(holds, Periods: [], LastBackup: null);
            return await DoubtfulBackups.MarkSuspectVersionsAsync(copy, suspects.Mark(points), token);
        }
    }

    /// <summary>
    /// Whether the store's backups are of other data than this sync's destination holds, although no sync has found
    /// that out yet. That is so on a new machine whose first backup has run, and whose first sync has not.
    /// </summary>
    public async Task<bool> IsUnlikeStoreAsync(CancellationToken cancel)
    {
        var state = GuardFile.Complete(job, states.Load(job));
        if (origin is not SyncPart { Disabled: false } sync || !DestinationGuard.AwaitsComparison(state, sync))
        {
            return false;
        }

        await using var step = contexts.Create(new StepId(job.Name, StepKind.Restore));
        var guard = new DestinationGuard(secrets, job, sync, step) { TriesKey = false };
        var subject = SourceFinder.SubjectOf(job, sync, NamedSources(), state, step);
        var report = await WithDeviceAsync(
            sync,
            token => guard.ExamineAsync(subject, state, DestinationGuard.RulesForStore(job, state), token),
            cancel);
        return report.NewHolds.Exists(hold => hold.Cause == HoldCause.UnlikeCopy);
    }

    /// <summary>
    /// Looks up the source names of a restore point whose listing lacks them. Null if they cannot be found out.
    /// </summary>
    public async Task<IReadOnlyList<string>?> SourceNamesAsync(RestorePoint point, CancellationToken cancel)
    {
        await using var step = contexts.Create(new StepId(job.Name, StepKind.Restore));
        if (origin is SyncPart sync && RemoteRepository.Reads(job, sync))
        {
            await secrets.ResolveAsync(job.Backup!.Secrets, cancel);
            return await WithCopyAsync(sync, NamedSources(), step, LookUpAsync, cancel);
        }

        return origin.Abilities.Repository is { } stored
            ? await stored.SourceNamesAsync(job.Store, point, step, cancel)
            : null;

        async Task<IReadOnlyList<string>?> LookUpAsync(IRemoteCopy copy, CancellationToken token) =>
            RemoteRepository.In(copy, job, sync, step) is { } repository
                ? await repository.SourceNamesAsync(point, token)
                : null;
    }

    public async Task UnpackAsync(
        RestorePoint point, IReadOnlyList<Extraction> extractions, StepContext step, CancellationToken cancel)
    {
        await secrets.ResolveAsync(job.Backup?.Secrets ?? [], cancel);
        if (origin is not SyncPart sync)
        {
            await job.Backup!.Module.Instance.ExtractAsync(job.Store, point, extractions, step, cancel);
            return;
        }

        await WithCopyAsync(sync, NamedSources(), step, FetchAsync, cancel);

        async Task<RestorePoint> FetchAsync(IRemoteCopy copy, CancellationToken token)
        {
            if (RemoteRepository.In(copy, job, sync, step) is { } repository)
            {
                await repository.UnpackAsync(point, extractions, token);
                return point;
            }

            if (job.Backup is not null)
            {
                await new RemoteStore(job, copy, step).UnpackAsync(point, extractions, token);
                return point;
            }

            foreach (var extraction in extractions)
            {
                await copy.FetchAsync(point, extraction, token);
            }

            return point;
        }
    }

    public async Task<T> WithCopyAsync<T>(
        SyncPart sync, IReadOnlyList<SourceView> sources, StepContext step,
        Func<IRemoteCopy, CancellationToken, Task<T>> work, CancellationToken cancel)
    {
        return await WithDeviceAsync(sync, OpenAndWorkAsync, cancel);

        async Task<T> OpenAndWorkAsync(CancellationToken token)
        {
            var subject = SourceFinder.SubjectOf(job, sync, sources, states.Load(job), step);
            await using var copy = await sync.Module.Instance.OpenAsync(subject, step, token);
            return await work(copy, token);
        }
    }

    private void RequireNotLost(IReadOnlyList<RestorePoint> points)
    {
        // This machine's state says nothing about the backups of another host.
        if (points.Count == 0 && settings.SourceHost is null)
        {
            MissingBackups.RequireNoneExpected(job, origin, states.Load(job));
        }
    }

    private async Task<T> WithDeviceAsync<T>(
        SyncPart sync, Func<CancellationToken, Task<T>> work, CancellationToken cancel)
    {
        await secrets.ResolveAsync(sync.Secrets, cancel);
        var device = sync.Controller is { } controller
            ? await leases.TakeAsync(controller, isDryRun, cancel)
            : DeviceAccess.Granted;
        if (!device.Verdict.Passed)
        {
            throw new BackupException($"{device.Verdict.Reason}. Try again when it is available.");
        }

        return await device.UseAsync(work, cancel);
    }

    private IReadOnlyList<RestorePoint> MarkSuspectsOfStore(IReadOnlyList<RestorePoint> points)
    {
        // This machine's holds say nothing about the backups of another host.
        if (settings.SourceHost is not null)
        {
            return points;
        }

        return SuspectTimes.OfStore(GuardFile.Complete(job, states.Load(job))).Mark(points);
    }

    /// <summary>
    /// Keeps the restore points of <c>--source-host</c>. Where all hosts share one destination, only ids of the form
    /// <c>ID@host</c> tell the hosts apart.
    /// </summary>
    private IReadOnlyList<RestorePoint> OfSourceHost(JobPart part, IReadOnlyList<RestorePoint> points)
    {
        var dependsOnHost = part is SyncPart sync ? sync.Module.DependsOnHost : job.Backup!.Module.DependsOnHost;
        if (settings.SourceHost is not { } other || other == Environment.MachineName || dependsOnHost)
        {
            return points;
        }

        var ofHost = points.Where(point => point.Id.EndsWith($"@{other}", StringComparison.Ordinal)).ToList();
        if (ofHost.Count == 0)
        {
            throw new BackupException(
                $"nothing in {job.PlaceOf(origin)} is known to be from {other}, as the sync's paths have no %h. "
                + "Add it there, or drop --source-host.");
        }

        return ofHost;
    }

    /// <summary>The sources may be gone, so they are named but not looked up.</summary>
    private IReadOnlyList<SourceView> NamedSources() =>
        job.Backup is null ? job.Store.Sources : [SourceFinder.ViewStore(job)];
}
