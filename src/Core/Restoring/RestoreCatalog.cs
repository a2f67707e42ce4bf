using System.Diagnostics.CodeAnalysis;
using VBackup.Core.Contracts;
using VBackup.Core.Devices;
using VBackup.Core.Jobs;
using VBackup.Core.Running;
using VBackup.Core.State;

namespace VBackup.Core.Restoring;

/// <summary>
/// The restore points in a job's store, or in one of its remote copies: lists them, unpacks one, verifies them.
/// It needs the config and nothing of the state.
/// </summary>
/// <param name="isDryRun">A device is not woken.</param>
internal sealed class RestoreCatalog(Host host, Job job, JobPart origin, bool isDryRun = false)
{
    private string Place => job.PlaceOf(origin);

    private string FromFlag => origin is SyncPart ? $" --from {origin.Name ?? "sync"}" : "";

    public static bool MeansLatest([NotNullWhen(false)] string? id) =>
        id is null || id.Equals("latest", StringComparison.OrdinalIgnoreCase);

    /// <summary>The parts of a job that <c>--from</c> names: its backup, all its syncs, or the sync of that name.</summary>
    public static IEnumerable<JobPart> Origins(Job job, string from) =>
        job.Parts.Where(part => part.IsNamed(from) || Words.Of(part.Kind).Equals(from, StringComparison.OrdinalIgnoreCase));

    /// <summary>The backup if there is one, else the syncs.</summary>
    public static string UsualOrigin(Job job) => Words.Of(job.Parts.First().Kind);

    public static UsageException NoOrigin(Job job, string from) => new(
        $"{job.Name} has no {(from is "backup" or "sync" ? from : $"sync \"{from}\"")}. "
        + $"Use {string.Join(" or ", job.Parts.Select(part => $"--from {part.Name ?? Words.Of(part.Kind)}"))}.");

    /// <summary>Newest first.</summary>
    public async Task<IReadOnlyList<RestorePoint>> ListAsync(CancellationToken cancel)
    {
        await using var step = host.NewStep(new StepId(job.Name, StepKind.Restore));
        if (origin is not SyncPart sync)
        {
            await host.Secrets.ResolveAsync(job.Backup!.Module.Instance is IFileBasedBackup ? [] : origin.Secrets, cancel);
            return await job.Backup.Module.Instance.ListAsync(job.Store, step, cancel);
        }

        return await WithCopyAsync(sync, NamedSources(), step, ListCopyAsync, cancel);

        async Task<IReadOnlyList<RestorePoint>> ListCopyAsync(IRemoteCopy copy, CancellationToken token)
        {
            var points = job.Backup is null ? await copy.ListAsync(token) : await new RemoteStore(job, copy, step).ListAsync(token);

            // A mirror's files show when they were changed, not when they were sent.
            return copy is IMirrorCopy && points is [{ Copies: [] } only] && host.States.Load(job).LastSuccess(sync) is { } time
                ? [only with { Time = time }]
                : points;
        }
    }

    /// <param name="id">A restore point's id or file name, or null or "latest" for the newest.</param>
    public RestorePoint Choose(IReadOnlyList<RestorePoint> points, string? id)
    {
        if (points.Count == 0)
        {
            var remedy = origin is SyncPart ? " Check the sync's destination." : job.Syncs.Count > 0 ? " Try --from sync." : "";
            throw new BackupException($"{Place} holds no backup of {job.Name}.{remedy}");
        }

        if (MeansLatest(id))
        {
            // One dated in the future is from before the clock was set back, and need not be the newest.
            var recorded = points[0].Time > host.Clock.GetUtcNow() ? host.States.Load(job).NewestBackup : null;
            return points.FirstOrDefault(point => point.Id == recorded)
                ?? points.FirstOrDefault(point => point.Flaw != Flaw.Partial)
                ?? points[0];
        }

        return points.FirstOrDefault(point => point.Id == id)
            ?? points.Where(point => point.Copies.Contains(id)).Select(point => point with { Copies = [id] }).FirstOrDefault()
            ?? (origin is SyncPart && job.Backup is not null ? RemoteStore.Within(points, id) : null)
            ?? throw new UsageException($"{job.Name} has no restore point \"{id}\". `vbackup backups -n {job.Name}{FromFlag}` lists them.");
    }

    public async Task UnpackAsync(RestorePoint point, IReadOnlyList<Extraction> extractions, StepContext step, CancellationToken cancel)
    {
        await host.Secrets.ResolveAsync(job.Backup?.Secrets ?? [], cancel);
        if (origin is not SyncPart sync)
        {
            await job.Backup!.Module.Instance.ExtractAsync(job.Store, point, extractions, step, cancel);
            return;
        }

        await WithCopyAsync(sync, NamedSources(), step, FetchAsync, cancel);

        async Task<RestorePoint> FetchAsync(IRemoteCopy copy, CancellationToken token)
        {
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

    /// <summary>Reads everything back, as a step of its own.</summary>
    public Task VerifyAsync(CancellationToken cancel) => new StepRunner(host).RunAsync(
        new StepId(job.Name, StepKind.Verify, origin is SyncPart ? origin.Name ?? "sync" : null),
        [],
        async step => new StepSummary($"{await CheckAndRecordAsync(step, cancel)} in {Place}"),
        cancel);

    /// <summary>A repository's tool counts damaged snapshots as good ones, so it must not prune until a check passes again.</summary>
    public async Task<string> CheckAndRecordAsync(StepContext step, CancellationToken cancel)
    {
        try
        {
            var checks = await CheckAsync(step, cancel);
            Record(isDamaged: false);
            await ReplaceDamagedAsync(cancel);
            return checks;
        }
        catch (BackupException error) when (error.IsDamage)
        {
            step.Warn("nothing is pruned there until `vbackup verify` passes");
            Record(isDamaged: true);
            throw;
        }

        void Record(bool isDamaged)
        {
            if (host.States.Load(job) is var state && state.DamagedRepositories.Contains(Place) != isDamaged)
            {
                StateStore.SaveAllButTimes(job, state.WithDamage(Place, isDamaged));
            }
        }
    }

    /// <summary>Makes each frame due whose newest archive is known to be damaged.</summary>
    public async Task ReplaceDamagedAsync(CancellationToken cancel)
    {
        var points = origin is BackupPart { Module.Instance: IFileBasedBackup } ? await ListAsync(cancel) : [];
        var state = host.States.Load(job);
        var frames = state.LastBackups.Keys
            .Where(frame => points.FirstOrDefault(point => point.Frames.Contains(frame))?.Flaw == Flaw.Damaged)
            .ToList();
        if (frames.Count > 0)
        {
            StateStore.Save(
                job, state with { LastBackups = state.LastBackups.RemoveRange(frames), NewestBackup = state.NewestBackup ?? points[0].Id });
        }
    }

    private async Task<string> CheckAsync(StepContext step, CancellationToken cancel)
    {
        if (origin is SyncPart sync)
        {
            var sources = await host.Sources.ViewAsync(job, sync, step, cancel);
            return await WithCopyAsync(sync, sources, step, (copy, token) => CheckCopyAsync(copy, step, token), cancel);
        }

        await host.Secrets.ResolveAsync(origin.Secrets, cancel);
        Choose(await job.Backup!.Module.Instance.ListAsync(job.Store, step, cancel), id: null);
        return job.Backup.Module.Instance is IVerifiableBackup verifiable
            ? await verifiable.VerifyAsync(job.Store, step, cancel)
            : throw new BackupException($"{job.Backup.Module.Type} cannot verify its backups. Try a restore with --restore-to.");
    }

    private async Task<string> CheckCopyAsync(IRemoteCopy copy, StepContext step, CancellationToken cancel)
    {
        Choose(await copy.ListAsync(cancel), id: null);
        return await (job.Backup is null ? copy.VerifyAsync(cancel) : new RemoteStore(job, copy, step).VerifyAsync(cancel));
    }

    /// <summary>The sources may be gone, so they are named but not looked up.</summary>
    private IReadOnlyList<SourceView> NamedSources() => job.Backup is null ? job.Store.Sources : [SourceFinder.ViewStore(job)];

    private async Task<T> WithCopyAsync<T>(
        SyncPart sync, IReadOnlyList<SourceView> sources, StepContext step, Func<IRemoteCopy, CancellationToken, Task<T>> work,
        CancellationToken cancel)
    {
        await host.Secrets.ResolveAsync(sync.Secrets, cancel);
        var device = sync.Controller is { } controller ? await host.Leases.TakeAsync(controller, isDryRun, cancel) : DeviceAccess.Granted;
        return device.Verdict.Passed
            ? await device.UseAsync(OpenAndWorkAsync, cancel)
            : throw new BackupException($"{device.Verdict.Reason}. Try again when it is available.");

        async Task<T> OpenAndWorkAsync(CancellationToken token)
        {
            var subject = SyncStep.SubjectOf(host, job, sync, sources, host.States.Load(job));
            await using var copy = await sync.Module.Instance.OpenAsync(subject, step, token);
            return await work(copy, token);
        }
    }
}
