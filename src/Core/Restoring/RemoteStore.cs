using VBackup.Core.Contracts;
using VBackup.Core.Files;
using VBackup.Core.Jobs;

namespace VBackup.Core.Restoring;

/// <summary>
/// The backups in a remote copy of a store. Archives in a mirror are listed and fetched one by one.
/// Of any other copy only the versions are listed, and one has to be fetched whole to see the backups in it.
/// </summary>
internal sealed class RemoteStore(Job job, IRemoteCopy copy, StepContext step)
{
    private IBackupModule Module => job.Backup!.Module.Instance;

    /// <summary>A backup inside a version, named as <c>VERSION/ID</c> or, for the newest version, as <c>ID</c>.</summary>
    public static RestorePoint? Within(IReadOnlyList<RestorePoint> points, string id)
    {
        var parts = id.Split('/', 2);
        var version = parts.Length == 1 ? points[0] : points.FirstOrDefault(point => point.Id == parts[0]);
        return version is { Copies: [] } ? version with { Id = $"{version.Id}/{parts[^1]}" } : null;
    }

    public async Task<IReadOnlyList<RestorePoint>> ListAsync(CancellationToken cancel)
    {
        var versions = await copy.ListAsync(cancel);
        if (versions.Count == 0 || copy is not IMirrorCopy mirror || Module is not IFileBasedBackup archives)
        {
            // The sources that a version names are the store, not the job's.
            return [.. versions.Select(version => version with { SourceNames = null })];
        }

        var (files, store) = (await mirror.ListTopAsync(cancel), job.Store with { Directory = step.Scratch.NewDirectory("store") });
        await FetchAsync(versions[0], MetadataAmong(files), store, cancel);
        return archives.Recognize(store, files);
    }

    public async Task UnpackAsync(RestorePoint point, IReadOnlyList<Extraction> extractions, CancellationToken cancel)
    {
        var store = job.Store with { Directory = step.Workspace.NewDirectory("store") };
        try
        {
            point = point.Copies.Count > 0 ? await FetchArchiveAsync(point, store, cancel) : await FetchVersionAsync(point, store, cancel);
            await Module.ExtractAsync(store, point, extractions, step, cancel);
        }
        finally
        {
            FileTree.Delete(store.Directory);
        }
    }

    /// <summary>A store that 2.x synced has none.</summary>
    private static string[] MetadataAmong(IEnumerable<StoredFile> files) =>
        files.Any(file => file.Path == Store.MetadataFolder) ? [Store.MetadataFolder] : [];

    private async Task<RestorePoint> FetchArchiveAsync(RestorePoint point, Store store, CancellationToken cancel)
    {
        var metadata = MetadataAmong(await ((IMirrorCopy)copy).ListTopAsync(cancel));
        await FetchAsync(Find(await copy.ListAsync(cancel), id: null), [.. metadata, point.Copies[0]], store, cancel);
        return point with { Copies = [point.Copies[0]] };
    }

    private async Task<RestorePoint> FetchVersionAsync(RestorePoint point, Store store, CancellationToken cancel)
    {
        var ids = point.Id.Split('/', 2);
        await FetchAsync(Find(await copy.ListAsync(cancel), ids[0]), [""], store, cancel);
        var backup = Find(await Module.ListAsync(store, step, cancel), ids.ElementAtOrDefault(1));
        step.Log.Information("restoring the backup {Backup:l} from the copy {Version:l}", backup.Id, ids[0]);
        return backup;
    }

    private Task FetchAsync(RestorePoint version, string[] members, Store store, CancellationToken cancel) =>
        members.Length == 0 ? Task.CompletedTask : copy.FetchAsync(version, new Extraction(members, store.Directory), cancel);

    private RestorePoint Find(IReadOnlyList<RestorePoint> points, string? id) =>
        points.FirstOrDefault(point => id is null || point.Id == id) ?? throw new BackupException(points.Count == 0
            ? $"the remote copy holds no backup of {job.Name}. Check the sync's destination."
            : $"the remote copy holds no backup \"{id}\". Choose from: {Words.List(points.Select(point => point.Id))}.");
}
