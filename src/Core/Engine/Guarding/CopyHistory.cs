using System.Collections.Immutable;
using VBackup.Core.Contracts;
using VBackup.Core.Files;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Planning.Guards;
using VBackup.Core.Platform.Files;
using VBackup.Core.State.Jobs;

namespace VBackup.Core.Engine.Guarding;

/// <summary>
/// What a destination says about the backups that an earlier machine, or an earlier state, has left there.
/// </summary>
/// <param name="Trusted">
/// The newest state of the sources that was not under suspicion. Null if there is nothing to compare with.
/// </param>
internal sealed record CopyHistory(Baseline? Trusted)
{
    /// <summary>The holds that stood when the destination was last written.</summary>
    public ImmutableList<Hold> Holds { get; init; } = [];

    /// <summary>The ids of the job's backups that only the destination has.</summary>
    public ImmutableList<string> Backups { get; init; } = [];

    public ImmutableList<SuspectPeriod> SuspectPeriods { get; init; } = [];

    /// <summary>The newest complete archive that only the destination has.</summary>
    public RestorePoint? NewestArchive { get; init; }

    /// <summary>The version of the copy in which the archives lie.</summary>
    public RestorePoint? Version { get; init; }

    /// <summary>
    /// Fingerprints of the public keys for which the newest archive was encrypted, if they are on record.
    /// </summary>
    public ImmutableList<string>? Recipients { get; init; }

    /// <summary>
    /// Reads the history of a job without a backup, whose copy contains the sources themselves. Null if the module
    /// cannot tell.
    /// </summary>
    public static async Task<CopyHistory?> OfSourcesAsync(IRemoteCopy copy, CancellationToken cancel)
    {
        var versions = await copy.ListAsync(cancel);
        if (await FirstTrustedAsync(copy, versions, cancel) is not { } trusted
            || await copy.ListFilesAsync(trusted, cancel) is not { } files)
        {
            return null;
        }

        var hold = new Hold(
            HoldCause.Distrusted, $"the backup {versions[0].Id} was sent while a guard suspected the data");
        return new CopyHistory(StoredBaselines.OfFiles(files, trusted.Time))
        {
            Holds = trusted == versions[0] ? [] : [hold],
        };
    }

    /// <summary>
    /// Reads the history of a job whose copy contains its store. Null if the copy has no usable record.
    /// </summary>
    /// <param name="files">The listing of a mirror. Null for a copy with versions.</param>
    /// <param name="local">The ids of the backups in the store.</param>
    /// <param name="hasSyncedBefore">
    /// Whether the copy may hold backups from this machine that were never compared.
    /// </param>
    public static async Task<CopyHistory?> OfStoreAsync(
        Job job, IRemoteCopy copy, IReadOnlyList<StoredFile>? files, IReadOnlySet<string> local, bool hasSyncedBefore,
        StepContext step, CancellationToken cancel)
    {
        if (await FirstTrustedAsync(copy, await copy.ListAsync(cancel), cancel) is not { } version)
        {
            return null;
        }

        var store = job.Store with { Directory = step.Scratch.NewDirectory("copy") };
        var mayHaveMetadata =
            files is null || files.Any(file => Paths.Below(Store.MetadataFolder, file.Path) is not null);
        if (mayHaveMetadata && !await TryFetchMetadataAsync(copy, version, store, step, cancel))
        {
            return null;
        }

        var archives = job.Backup!.Abilities.Archives?.Recognize(store, files ?? ArchivesWithManifests(store)) ?? [];
        var older = archives.Where(point => !local.Contains(point.Id)).ToList();
        var complete = older.FindAll(point => point.Flaw != Flaw.Partial);
        if (GuardFile.Read(store) is { Backup: { } newest, Baselines: { } baselines } guards)
        {
            var suspicion = guards.Holds.Select(hold => hold.Suspicion).OfType<Suspicion>()
                .MinBy(suspicion => suspicion.TrustedUntil);
            var trusted = suspicion?.Before is not { } before
                ? baselines.Last
                : before with { Time = suspicion.TrustedUntil };
            if (local.Contains(newest))
            {
                return new CopyHistory(Trusted: null);
            }

            return new CopyHistory(trusted)
            {
                Holds = guards.Holds,
                Backups = [.. older.Select(point => point.Id).Union([newest])],
                SuspectPeriods = suspicion is null
                    ? guards.SuspectPeriods
                    : guards.SuspectPeriods.Add(new SuspectPeriod(suspicion.TrustedUntil, baselines.Last.Time)),
                NewestArchive = complete.FirstOrDefault(),
                Version = version,
                Recipients = guards.Recipients,
            };
        }

        if (archives.Count == 0)
        {
            return null;
        }

        var reference = hasSyncedBefore ? complete.MaxBy(point => point.Size) : complete.FirstOrDefault();
        return new CopyHistory(reference is null ? null : StoredBaselines.OfArchive(reference))
        {
            Backups = [.. older.Select(point => point.Id)],
            NewestArchive = complete.FirstOrDefault(),
            Version = version,
        };
    }

    private static async Task<RestorePoint?> FirstTrustedAsync(
        IRemoteCopy copy, IReadOnlyList<RestorePoint> versions, CancellationToken cancel)
    {
        foreach (var version in versions)
        {
            if (!await copy.IsSuspectAsync(version, cancel))
            {
                return version;
            }
        }

        return null;
    }

    /// <summary>
    /// Fetches the store's metadata folder. False if the version has none, as when 2.x or an unknown module wrote it.
    /// </summary>
    private static async Task<bool> TryFetchMetadataAsync(
        IRemoteCopy copy, RestorePoint version, Store store, StepContext step, CancellationToken cancel)
    {
        try
        {
            await copy.FetchAsync(version, new Extraction([Store.MetadataFolder], store.Directory), cancel);
            return true;
        }
        catch (NotInBackupException error)
        {
            step.Log.Debug("{Problem:l}", error.Message);
            return false;
        }
    }

    private static IEnumerable<StoredFile> ArchivesWithManifests(Store store) =>
        FileTree.Names(RawPath.From(Path.Join(store.Directory, Store.MetadataFolder)))
            .Select(manifest => new StoredFile(
                Path.GetFileNameWithoutExtension($"{manifest}"), Size: 0, DateTimeOffset.UnixEpoch));
}
