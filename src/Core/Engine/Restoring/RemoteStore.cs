using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Mirroring;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.Engine.Restoring;

/// <summary>
/// The backups in a remote copy of a store. Archives in a mirror are listed and fetched one by one.
/// Of a sync that keeps versions, only those are listed, and a version is fetched whole to see the backups in it.
/// A repository in a mirror is read by <see cref="RemoteRepository"/> instead.
/// </summary>
internal sealed class RemoteStore(Job job, IRemoteCopy copy, StepContext step)
{
    private IBackupModule Module => job.Backup!.Module.Instance;

    private IFileBasedBackup? Archives => job.Backup!.Abilities.Archives;

    /// <summary>
    /// A backup inside a version, named as <c>VERSION/ID</c> or, for the newest version, as <c>ID</c>.
    /// </summary>
    public static RestorePoint? Within(IReadOnlyList<RestorePoint> points, string id)
    {
        var parts = id.Split('/', 2);
        var version = parts.Length == 1 ? points[0] : points.FirstOrDefault(point => point.Id == parts[0]);
        return version is { IsVersionOfStore: true } ? version with { Id = $"{version.Id}/{parts[^1]}" } : null;
    }

    /// <summary>Fetches a mirror's manifests and guard file, into a store that has nothing else.</summary>
    public static async Task<Store> FetchMetadataAsync(
        Job job, IMirrorCopy mirror, RestorePoint version, StepContext step, CancellationToken cancel)
    {
        var store = job.Store with { Directory = step.Scratch.NewDirectory("store") };
        if (MetadataAmong(await mirror.ListTopAsync(cancel)) is [_, ..] metadata)
        {
            await mirror.FetchAsync(version, new Extraction(metadata, store.Directory), cancel);
        }

        return store;
    }

    public async Task<IReadOnlyList<RestorePoint>> ListAsync(CancellationToken cancel)
    {
        var versions = await copy.ListAsync(cancel);
        if (versions.Count == 0 || copy.AsMirror() is not { } mirror || Archives is not { } archives)
        {
            // The sources that a version names are the store, not the job's.
            return [.. versions.Select(version => version with { SourceNames = null, IsVersionOfStore = true })];
        }

        var files = await mirror.ListTopAsync(cancel);
        var store = await FetchMetadataAsync(job, mirror, versions[0], step, cancel);
        var damaged = copy.AsIndexedMirror() is { } indexed ? await indexed.ListDamagedAsync(cancel) : [];
        return
        [
            .. DoubtfulBackups.MarkIn(store, archives.Recognize(store, files))
                .Select(point => point.Flaw is null && point.Copies.All(damaged.Contains)
                    ? point with { Flaw = Flaw.Damaged }
                    : point),
        ];
    }

    /// <summary>
    /// Verifies the copy, and checks its archives against their manifests. The copy's own check shows only that it has
    /// what was sent, not that this was intact.
    /// </summary>
    /// <param name="damaged">Receives the archives' file names that are damaged in a copy without an index.</param>
    public async Task<string> VerifyAsync(List<string> damaged, CancellationToken cancel)
    {
        var points = copy.AsMirror() is not null && Archives is not null ? await ListAsync(cancel) : [];
        var hashes = points.Where(point => point.Sha256 is not null)
            .SelectMany(point => point.Copies, (point, file) => (file, point.Sha256!))
            .ToDictionary();
        if (copy.AsIndexedMirror() is { } indexed)
        {
            return await indexed.VerifyAsync(hashes, cancel);
        }

        var version = Find(await copy.ListAsync(cancel), id: null);
        foreach (var (file, hash) in hashes)
        {
            if (await HashAsync(version, file, cancel) != hash)
            {
                damaged.Add(file);
                step.Fail($"{file} is damaged in the copy. "
                    + "Delete it there, and `vbackup sync --force` sends the store's again");
            }
        }

        // A mirror without an index verifies by comparing itself with the store,
        // so that is skipped if the store is lost.
        var readBack = $"read back {Words.Count(hashes.Count, "archive")}";
        if (points.Count == 0 || (await Module.ListAsync(job.Store, step, cancel)).Count > 0)
        {
            return (hashes.Count > 0 ? $"{readBack}, and " : "") + await copy.VerifyAsync(cancel);
        }

        if (points.SelectMany(point => point.Copies).Except(hashes.Keys).ToList() is [_, ..] unproven)
        {
            step.Fail(
                $"these have no manifest and no local copy, so only a restore can check them: {Words.Some(unproven)}");
        }

        return readBack;
    }

    public async Task UnpackAsync(RestorePoint point, IReadOnlyList<Extraction> extractions, CancellationToken cancel)
    {
        var store = job.Store with { Directory = DownloadFolder.Create(job, step) };
        try
        {
            point = point.Copies.Count > 0
                ? await FetchArchiveAsync(point, store, cancel)
                : await FetchVersionAsync(point, store, cancel);
            await Module.ExtractAsync(store, point, extractions, step, cancel);
        }
        finally
        {
            FileTree.Delete(store.Directory);
        }
    }

    /// <summary>The metadata folder, if it is among the files. A store that 2.x synced has none.</summary>
    private static string[] MetadataAmong(IEnumerable<StoredFile> files) =>
        files.Any(file => file.Path == Store.MetadataFolder) ? [Store.MetadataFolder] : [];

    private async Task<RestorePoint> FetchArchiveAsync(RestorePoint point, Store store, CancellationToken cancel)
    {
        var metadata = MetadataAmong(await copy.AsMirror()!.ListTopAsync(cancel));
        await FetchAsync(Find(await copy.ListAsync(cancel), id: null), [.. metadata, point.Copies[0]], store, cancel);
        return point with { Copies = [point.Copies[0]] };
    }

    private async Task<RestorePoint> FetchVersionAsync(RestorePoint point, Store store, CancellationToken cancel)
    {
        var ids = point.Id.Split('/', 2);
        var version = Find(await copy.ListAsync(cancel), ids[0]);
        await FetchAsync(version, [""], store, cancel);
        var backups = DoubtfulBackups.MarkIn(store, await Module.ListAsync(store, step, cancel));
        var bestFirst = backups.OrderBy(DoubtfulBackups.IsDoubtful).ThenBy(backup => backup.Flaw == Flaw.Partial);
        var backup = Find([.. bestFirst], ids.ElementAtOrDefault(1));
        if (ids.Length == 1 && DoubtfulBackups.IsDoubtful(backups[0]))
        {
            if (DoubtfulBackups.IsDoubtful(backup))
            {
                throw new BackupException(
                    $"every backup in {RestorePointNames.OfCopy(version)} is {DoubtfulBackups.Doubt(backups)}. "
                    + (RestorePointNames.IsMirror(version) ? "" : "Choose an earlier copy with --backup. ")
                    + DoubtfulBackups.HowToName($"{ids[0]}/{backup.Id}"));
            }

            step.Warn(DoubtfulBackups.PassedOver(backups[0], backup));
        }

        if (backup.Flaw == Flaw.Partial)
        {
            step.Warn(RestorePlanner.PartialWarning(backup));
        }

        step.Log.Information(
            "restoring the backup {Backup:l} from {Copy:l}", backup.Id, RestorePointNames.OfCopy(version));
        return backup;
    }

    private async Task<string> HashAsync(RestorePoint version, string archive, CancellationToken cancel)
    {
        var store = job.Store with { Directory = DownloadFolder.Create(job, step) };
        try
        {
            await FetchAsync(version, [archive], store, cancel);
            await using var content = File.OpenRead(Path.Join(store.Directory, archive));
            using var following = Liveness.Follow(() => content.Position);
            return await Fingerprint.OfContentAsync(content, cancel);
        }
        finally
        {
            FileTree.Delete(store.Directory);
        }
    }

    private Task FetchAsync(RestorePoint version, string[] members, Store store, CancellationToken cancel) =>
        copy.FetchAsync(version, new Extraction(members, store.Directory), cancel);

    /// <param name="id">Null for the first restore point.</param>
    private RestorePoint Find(IReadOnlyList<RestorePoint> points, string? id)
    {
        if (points.Count == 0)
        {
            throw new BackupException($"the remote copy holds no backup of {job.Name}. Check the sync's destination.");
        }

        return points.FirstOrDefault(point => id is null || point.Id == id) ?? throw new BackupException(
            $"the remote copy holds no backup \"{id}\". Choose from: {Words.List(points.Select(point => point.Id))}.");
    }
}
