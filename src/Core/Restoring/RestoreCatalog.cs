using System.Diagnostics.CodeAnalysis;
using VBackup.Core.Contracts;
using VBackup.Core.Files;
using VBackup.Core.Jobs;
using VBackup.Core.Running;
using VBackup.Core.Secrets;

namespace VBackup.Core.Restoring;

/// <summary>A job's restore points, local and remote: lists them, and unpacks one. It needs the config and nothing of the state.</summary>
public sealed class RestoreCatalog(Host host, Job job)
{
    public static bool MeansLatest([NotNullWhen(false)] string? id) =>
        id is null || id.Equals("latest", StringComparison.OrdinalIgnoreCase);

    /// <summary>Newest first.</summary>
    public async Task<IReadOnlyList<RestorePoint>> ListAsync(Origin origin, CancellationToken cancel)
    {
        if (origin == Origin.Backup)
        {
            return await Backup.Module.Instance.ListAsync(job.Store, cancel);
        }

        var step = host.NewStep(job.Name, StepKind.Restore);
        using var scratch = step.Scratch;
        var remote = await OpenRemoteAsync(step, cancel);
        var files = await remote.ListAsync(cancel);
        if (job.Backup is null)
        {
            // A mirror of the sources has one state only: that of the last sync.
            var time = host.States.Load(job).LastSuccess(StepKind.Sync) ?? files.Max(DateTimeOffset? (file) => file.Modified) ?? default;
            return files.Count == 0 ? [] : [new RestorePoint("mirror", time, Size: null)];
        }

        var store = job.Store with { Directory = scratch.NewDirectory("store") };
        await remote.FetchAsync(new Extraction(MetadataAmong(files), store.Directory), cancel);
        return FileBased.Recognize(store, files);
    }

    /// <param name="id">A restore point's id or file name, or null or "latest" for the newest.</param>
    public RestorePoint Choose(IReadOnlyList<RestorePoint> points, Origin origin, string? id)
    {
        if (points.Count == 0)
        {
            throw new BackupException(origin == Origin.Sync
                ? $"{Sync.Module.Instance.Route.Remote} holds no backup of {job.Name}. Check the sync's destination."
                : $"{job.Store.Directory} holds no backup of {job.Name}.{(job.Sync is null ? "" : " Try --from sync.")}");
        }

        if (MeansLatest(id))
        {
            // One dated in the future is from before the clock was set back, and need not be the newest.
            var recorded = points[0].Time > host.Clock.GetUtcNow() ? host.States.Load(job).NewestBackup : null;
            return points.FirstOrDefault(point => point.Id == recorded) ?? points[0];
        }

        return points.FirstOrDefault(point => point.Id == id)
            ?? points.Where(point => point.Copies.Contains(id)).Select(point => point with { Copies = [id] }).FirstOrDefault()
            ?? throw new UsageException(
                $"{job.Name} has no restore point \"{id}\". "
                + $"`vbackup backups -n {job.Name}{(origin == Origin.Sync ? " --from sync" : "")}` lists them.");
    }

    internal async Task UnpackAsync(
        Origin origin, RestorePoint point, IReadOnlyList<Extraction> extractions, StepContext step, CancellationToken cancel)
    {
        await host.Secrets.ResolveAsync(job.Backup?.Secrets ?? Array.Empty<Secret>(), cancel);
        if (origin == Origin.Backup)
        {
            await Backup.Module.Instance.ExtractAsync(job.Store, point, extractions, step, cancel);
            return;
        }

        var remote = await OpenRemoteAsync(step, cancel);
        if (job.Backup is null)
        {
            foreach (var extraction in extractions)
            {
                await remote.FetchAsync(extraction, cancel);
            }

            return;
        }

        // Beside the stores rather than in tmp_dir, which is often too small for an archive.
        var download = job.Store with { Directory = Path.Join(job.StateDirectory, "download") };
        try
        {
            FileTree.Delete(download.Directory);
            point = point with { Copies = [point.Copies[0]] };
            string[] wanted = [.. MetadataAmong(await remote.ListAsync(cancel)), .. point.Copies];
            await remote.FetchAsync(new Extraction(wanted, Disk.CreatePrivateDirectory(download.Directory)), cancel);
            await Backup.Module.Instance.ExtractAsync(download, point, extractions, step, cancel);
        }
        finally
        {
            FileTree.Delete(download.Directory);
        }
    }

    private BackupPart Backup => job.Backup ?? throw new UsageException($"{job.Name} has no backup, only a sync. Use --from sync.");

    private SyncPart Sync => job.Sync ?? throw new UsageException($"{job.Name} has no sync. Use --from backup.");

    private IFileBasedBackup FileBased => Backup.Module.Instance as IFileBasedBackup
        ?? throw new BackupException(
            $"{Backup.Module.Type} backups cannot be restored from a remote store. Copy the store back to {job.Store.Directory} first.");

    /// <summary>A store that 2.x synced has none.</summary>
    private static string[] MetadataAmong(IEnumerable<StoredFile> files) =>
        files.Any(file => file.Path == Store.MetadataFolder) ? [Store.MetadataFolder] : [];

    private async Task<IRemoteCopy> OpenRemoteAsync(StepContext step, CancellationToken cancel)
    {
        await host.Secrets.ResolveAsync(Sync.Secrets.Concat(Sync.Controller?.Secrets ?? []), cancel);
        if (Sync.Controller is { } controller && await controller.Instance.ProbeAsync(cancel) is { Passed: false } device)
        {
            throw new BackupException($"{device.Reason}. Turn it on and try again.");
        }

        // The sources may be gone, so they are named but not looked up.
        IReadOnlyList<SourceView> sources = job.Backup is null
            ? [.. job.Sources.Select(source => new SourceView(source.Name, source.Location, []))]
            : [SourceFinder.ViewStore(job)];
        var (module, isStore) = (Sync.Module.Instance, job.Backup is not null);
        var lastPlace = host.States.Load(job).PlaceOf(module.Route.Remote);
        return await module.OpenAsync(new SyncSubject(sources, isStore, host.Settings.NoDocker, lastPlace), step, cancel);
    }
}
