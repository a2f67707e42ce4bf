using VBackup.Core.Model;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Onboarding.Destinations;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Files;
using VBackup.Core.Tools;
using static VBackup.Core.Onboarding.Writing.ConfigLines;

namespace VBackup.Core.Onboarding.Drafting;

/// <summary>
/// How a request is met: by a new storage, or by the existing one with further copies and with overrides in the new
/// jobs. No existing job changes its store or its module.
/// </summary>
internal abstract class StoragePlan(ConfigDraft config, StorageRequest request)
{
    public const string ResticType = "restic", ArchiveType = "tar-zstd";

    public static Tool Restic { get; } = new("restic", "restic");

    public static Tool Gpg { get; } = new("gpg", "gnupg");

    public ConfigDraft Config => config;

    public StorageRequest Request => request;

    public abstract string Name { get; }

    /// <summary>The backup module of the new jobs.</summary>
    public abstract string Type { get; }

    /// <summary>The folder that holds the new jobs' stores. Null if those are remote repositories.</summary>
    public abstract string? Folder { get; }

    public abstract NewJobOptions JobOptions { get; }

    /// <summary>The base file with the plan in it.</summary>
    public abstract string ConfigText { get; }

    /// <summary>The existing jobs that get the new copies too.</summary>
    public virtual IReadOnlyList<Job> CopiedJobs => [];

    /// <summary>The names of the syncs that the storage has already.</summary>
    public virtual IEnumerable<string> ExistingCopies => [];

    /// <summary>The new copies, each with a name that no other sync of the storage has.</summary>
    public List<(string Name, Destination Place)> NamedCopies
    {
        get
        {
            var taken = ExistingCopies.Concat(["backup", "sync"]).ToHashSet(StringComparer.OrdinalIgnoreCase);
            return [.. request.Copies.Select(copy => (Claim(copy.UsualName.Trim()), copy))];

            string Claim(string wanted)
            {
                var stem = NameRules.Problem("sync name", $"{wanted}-99") is null && wanted != "" ? wanted : "copy";
                var name = stem;
                for (var number = 2; !taken.Add(name); number++)
                {
                    name = $"{stem}-{number}";
                }

                return name;
            }
        }
    }

    protected IEnumerable<string> NewCopyFolders =>
        request.Copies.OfType<FolderDestination>().Select(copy => copy.Show(Destination.OwnJobFolder));

    protected IEnumerable<string> SyncItems => NamedCopies.Select(copy => Section(
        TextEntry("name", copy.Name),
        TextEntry("type", copy.Place.SyncType),
        Entry("config", Section(copy.Place.SyncConfig(Destination.JobFolder)))));

    public static StoragePlan For(ConfigDraft config, StorageRequest request)
    {
        var needsEncryption = request.Destinations.Any() || request.Kind == StoreKind.Restic;
        return config.Storage is { } existing && (existing.IsEncrypted || !needsEncryption)
            ? new ExistingStoragePlan(config, request, existing)
            : new NewStoragePlan(config, request);
    }

    /// <summary>Throws if the plan cannot work for these new jobs. It contacts no server.</summary>
    public virtual void Validate(IReadOnlyList<JobDraft> drafts)
    {
        if (request.Copies.Count > 0 && Folder is null)
        {
            throw new UsageException(
                "backups that go straight to a remote repository leave no store on this machine to copy. "
                + "Drop --copy-to, or back up to a folder.");
        }

        if (request.Remote is not null && request.Kind == StoreKind.Archive)
        {
            throw new UsageException("only restic backs up straight to a server. Send archives there with --copy-to.");
        }

        if ((request.Remote is not null || request.Kind == StoreKind.Restic) && !Restic.IsInstalled)
        {
            throw new UsageException($"{Restic.HowToInstall}, or write archives to a folder with --store archive.");
        }

        ValidateStores(drafts);
        foreach (var copy in request.Copies.OfType<FolderDestination>())
        {
            BackupPlaces.RequireOutsideConfig(copy.Folder, config.Settings, "--copy-to");
            if (Paths.Overlap(Paths.Real(Folder!), Paths.Real(copy.Show(Environment.MachineName))))
            {
                throw new UsageException(
                    $"the copy in {copy.Folder} would overlap the backups in {Folder}. Name a folder on another disk.");
            }
        }

        RequireFit(drafts, JobOptions);
    }

    /// <summary>The part of <see cref="Validate"/> that another place for the backups can mend.</summary>
    public void ValidateStores(IReadOnlyList<JobDraft> drafts)
    {
        // The place of an existing storage is the user's own choice, and holds their other backups.
        if (Folder is not null && (this is NewStoragePlan || request.BackupTo is not null))
        {
            BackupPlaces.RequireOutsideConfig(Folder, config.Settings, "--backup-to");
        }

        RequireFit(drafts, JobOptions with { CopyFolders = [] });
    }

    private void RequireFit(IReadOnlyList<JobDraft> drafts, NewJobOptions jobOptions)
    {
        foreach (var draft in drafts)
        {
            if (BackupPlaces.Problem(draft, jobOptions, config.Settings) is { } problem)
            {
                throw new UsageException(problem);
            }
        }
    }
}
