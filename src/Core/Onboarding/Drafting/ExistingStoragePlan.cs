using VBackup.Core.Model;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Onboarding.Destinations;
using VBackup.Core.Onboarding.Writing;
using VBackup.Core.Platform;
using static VBackup.Core.Onboarding.Writing.ConfigLines;

namespace VBackup.Core.Onboarding.Drafting;

/// <summary>Adds copies to the existing storage. Any other wish becomes an override in the new jobs' files.</summary>
internal sealed class ExistingStoragePlan(ConfigDraft config, StorageRequest request, ExistingStorage storage)
    : StoragePlan(config, request)
{
    private static readonly string[] RemoteKeys = ["repository", "host", "host_reference", "environment"];

    public ExistingStorage Storage => storage;

    public override string Name => storage.Name;

    public override string Type => Request.Remote is null ? storage.Type : ResticType;

    public override string? Folder => Request.BackupTo is null && !storage.IsRemote
        ? storage.Folder
        : (Request.BackupTo as FolderDestination)?.Folder;

    public override NewJobOptions JobOptions
    {
        get
        {
            var usual = storage.JobOptions;
            var store = Request.Remote?.Show(Destination.OwnJobFolder)
                ?? Request.BackupTo?.Show(Destination.JobPlaceholder);
            return usual with
            {
                Store = store ?? usual.Store,
                Entries = [.. usual.Entries, .. Overrides()],
                BackupEntries = BackupOverrides(),
                ConfigEntries = ConfigOverrides(),
                CopyFolders = Request.Remote is null ? [.. usual.CopyFolders, .. NewCopyFolders] : [],
            };
        }
    }

    public override string ConfigText =>
        SyncItems.Aggregate(Config.Text, (text, sync) => ConfigEditor.AddItem(text, ["storages", Name, "sync"], sync));

    public override IReadOnlyList<Job> CopiedJobs => storage.Users;

    public override IEnumerable<string> ExistingCopies =>
        Request.Remote is null ? storage.Sample.Syncs.Select(sync => sync.Name ?? sync.Route.Remote) : [];

    /// <summary>Null unless the new jobs are to run at another pace than the storage's.</summary>
    private Pace? OwnPace =>
        Request.Every is { } every && Pace.Of(every, Config.Frames) is var pace
        && pace.Cron != (storage.Definition.Schedule as ConfigValue)?.Text.Trim()
            ? pace
            : null;

    public override void Validate(IReadOnlyList<JobDraft> drafts)
    {
        base.Validate(drafts);
        if (Request.Kind is { } kind && Type != (kind == StoreKind.Restic ? ResticType : ArchiveType))
        {
            throw new UsageException(
                $"the storage \"{Name}\" is of the type {storage.Type}, and its jobs stay so. Drop --store.");
        }

        if (drafts.Count == 0 && Overrides().Count > 0)
        {
            throw new UsageException(
                $"the storage \"{Name}\" exists, so --backup-to and --every apply to new jobs only. "
                + $"Name a new one with --source, or edit {Config.File}.");
        }

        if (Request.Remote is not null && (storage.Key is null || storage.Type is not (ResticType or ArchiveType)))
        {
            throw new UsageException(
                $"the settings of the storage \"{Name}\" do not suit a restic repository. Use --copy-to instead.");
        }

        if (Request.Copies.Count > 0)
        {
            RequireCopiesFitExistingJobs();
        }
    }

    private void RequireCopiesFitExistingJobs()
    {
        if (storage.IsRemote)
        {
            throw new UsageException(
                $"the storage \"{Name}\" backs up straight to a remote repository, and has no store to copy. "
                + "Drop --copy-to.");
        }

        if (storage.Sample.Syncs.Any(sync => sync.Name is null))
        {
            throw new UsageException(
                $"the sync of the storage \"{Name}\" needs a \"name\" before it gets a second. "
                + $"Add one in {Config.File}.");
        }

        foreach (var job in storage.Users)
        {
            if (job.Backup?.Abilities.IsEncrypted != true || job.StoreRoute is not null
                || BackupPlaces.HoldsPlainData(job.Store.Directory))
            {
                throw new UsageException(
                    $"the job \"{job.Name}\" would get this copy, but has no store here that is wholly encrypted. "
                    + "Move its plain backups away, or add \"sync\": false to its file.");
            }

            var locations = job.Sources.Select(source => source.Location).Append(job.Project?.Path).OfType<string>();
            foreach (var copy in NewCopyFolders)
            {
                if (BackupPlaces.CopyProblem(copy, job.Name, locations) is { } problem)
                {
                    throw new UsageException(problem);
                }
            }
        }
    }

    private List<string> Overrides()
    {
        List<string> entries = [.. OwnPace?.JobEntries ?? []];
        if (Folder is not null && Folder != storage.Folder)
        {
            entries.Add(TextEntry("backup_path", Path.Join(Folder, Destination.JobPlaceholder)));
        }

        if (Request.Remote is not null)
        {
            // A job with a type of its own uses a storage only if it names one.
            entries.AddRange(storage.JobOptions.Entries.Count == 0 ? [TextEntry("storage", Name)] : []);
            entries.Add(Entry("sync", "false"));
        }

        return entries;
    }

    private List<string> BackupOverrides() =>
        [.. OwnPace?.BackupEntries ?? [], .. Request.Remote is null ? [] : new[] { TextEntry("type", ResticType) }];

    /// <summary>Leads to the job's own place, and sets to null what leads to the storage's remote repository.</summary>
    private List<string> ConfigOverrides()
    {
        if (Request.BackupTo is null)
        {
            return [];
        }

        List<string> own = [.. Request.BackupTo.RepositoryConfig(Destination.JobFolder)];
        var inherited = RemoteKeys.Where(key => (storage.Definition.Config as ConfigSection)?[key] is not null)
            .Where(key => !own.Exists(entry => entry.StartsWith(Json(key), StringComparison.Ordinal)));
        return [.. own, .. inherited.Select(key => Entry(key, "null"))];
    }
}
