using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Onboarding.Destinations;
using VBackup.Core.Onboarding.Writing;
using VBackup.Core.Platform;
using static VBackup.Core.Onboarding.Writing.ConfigLines;

namespace VBackup.Core.Onboarding.Drafting;

/// <summary>Sets up a storage: restic where that is installed, and otherwise archives.</summary>
internal sealed class NewStoragePlan(ConfigDraft config, StorageRequest request) : StoragePlan(config, request)
{
    public override string Name => Config.FreeStorageName ?? throw new UsageException(
        $"the storages \"{Storage.DefaultName}\" and \"{ExistingStorage.SecondName}\" do not encrypt, and may not be "
        + $"changed unasked. Give one of them an encryption_key in {Config.File}.");

    public override string Type =>
        Request.Kind == StoreKind.Restic || (Request.Kind is null && Restic.IsInstalled) ? ResticType : ArchiveType;

    /// <summary>Archives stay plain only where gpg is missing. Such a storage never gets a copy.</summary>
    public bool IsEncrypted => Type == ResticType || Gpg.IsInstalled;

    public Pace Pace => Pace.Of(Request.Every ?? Frequency.Day, Config.Frames);

    public override string? Folder => Request.BackupTo is null
        ? BackupPlaces.UsualFolder(Config.Settings)
        : (Request.BackupTo as FolderDestination)?.Folder;

    public override NewJobOptions JobOptions =>
        new(
            Request.Remote?.Show(Destination.OwnJobFolder) ?? Path.Join(Folder, Destination.JobPlaceholder),
            ExistingStorage.NamingEntries(Name))
        {
            IsEncrypted = IsEncrypted,
            CopyFolders = [.. NewCopyFolders],
        };

    public override string ConfigText => ConfigEditor.Set(Config.Text, ["storages", Name], Section(Entries()));

    public override void Validate(IReadOnlyList<JobDraft> drafts)
    {
        base.Validate(drafts);
        if (!IsEncrypted && (Request.Copies.Count > 0 || Name != Storage.DefaultName))
        {
            throw new UsageException(
                "these backups have to be encrypted, and neither restic nor gpg was found to do that. "
                + $"Install the package {(Request.Kind == StoreKind.Archive ? Gpg.Package : Restic.Package)}.");
        }
    }

    private IEnumerable<string> Entries()
    {
        if (Folder is not null && Folder != Config.Settings.SaveDirectory)
        {
            yield return TextEntry("path", Folder);
        }

        yield return TextEntry("type", Type);
        if (IsEncrypted)
        {
            var key = Entry("encryption_key", SecretFiles.Reference(SecretFiles.BackupKey));
            yield return Comment("No backup opens without this key. Keep it somewhere else too.");
            yield return Entry(
                "config",
                Request.Remote is { } remote
                    ? Section([key, .. remote.RepositoryConfig(Destination.JobFolder)])
                    : Inline(key));
        }

        foreach (var entry in Pace.JobEntries.Concat(Pace.BackupEntries))
        {
            yield return entry;
        }

        yield return Comment("A job in which nothing has changed is skipped, and counts as up to date.");
        yield return Entry("check", Inline(TextEntry("type", "changed")));
        if (Request.Copies.Count > 0)
        {
            yield return Comment("The copies. %h is this machine's name, and {job} is each job's.");
            yield return Entry("sync", LongList(SyncItems));
        }
    }
}
