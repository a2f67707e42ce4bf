using System.Diagnostics.CodeAnalysis;
using VBackup.Core.Contracts;
using VBackup.Core.Devices;
using VBackup.Core.Jobs;
using VBackup.Core.Repositories;
using VBackup.Core.Sources;

namespace VBackup.Core.Restoring;

/// <summary>
/// The restore points in a job's store, or in one of its remote copies: lists them, and unpacks one.
/// It needs the config and nothing of the state.
/// </summary>
/// <param name="isDryRun">A device is not woken.</param>
internal sealed class RestoreCatalog(Host host, Job job, JobPart origin, bool isDryRun = false)
{
    private string Place => job.PlaceOf(origin);

    public string FromFlag => origin is SyncPart
        ? $" --from {origin.VerificationName}{(host.Settings.SourceHost is { } other ? $" --source-host {other}" : "")}"
        : "";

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

        return OfSourceHost(sync, await WithCopyAsync(sync, NamedSources(), step, ListCopyAsync, cancel));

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

    /// <summary>For a restore point whose listing does not tell them. Null where they cannot be found out.</summary>
    public async Task<IReadOnlyList<string>?> SourceNamesAsync(RestorePoint point, CancellationToken cancel)
    {
        await using var step = host.NewStep(new StepId(job.Name, StepKind.Restore));
        return origin.Instance is RepositoryBackup repository ? await repository.SourceNamesAsync(job.Store, point, step, cancel) : null;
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

    public async Task<T> WithCopyAsync<T>(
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
            var subject = host.Sources.SubjectOf(job, sync, sources, host.States.Load(job));
            await using var copy = await sync.Module.Instance.OpenAsync(subject, step, token);
            return await work(copy, token);
        }
    }

    /// <summary>Where all hosts share one place, only restore points that are named <c>ID@host</c> tell them apart.</summary>
    private IReadOnlyList<RestorePoint> OfSourceHost(SyncPart sync, IReadOnlyList<RestorePoint> points) =>
        host.Settings.SourceHost is not { } other || other == Environment.MachineName || sync.Module.DependsOnHost ? points
        : points.Where(point => point.Id.EndsWith($"@{other}", StringComparison.Ordinal)).ToList() is [_, ..] marked ? marked
        : throw new BackupException(
            $"nothing in {Place} is known to be from {other}, as the sync's paths have no %h. Add it there, or drop --source-host.");

    /// <summary>The sources may be gone, so they are named but not looked up.</summary>
    private IReadOnlyList<SourceView> NamedSources() => job.Backup is null ? job.Store.Sources : [SourceFinder.ViewStore(job)];
}
