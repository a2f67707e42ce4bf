using VBackup.Core.Configuration.Loading;
using VBackup.Core.Contracts;
using VBackup.Core.Files;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Files;
using VBackup.Core.Repositories;

namespace VBackup.Core.Onboarding.Drafting;

/// <summary>Refuses the folders in which backups would be lost along with what they protect, or do harm.</summary>
internal static class BackupPlaces
{
    /// <summary>Where backups go unless the user names a place: <c>save_dir</c>, but never the config folder.</summary>
    public static string UsualFolder(Settings settings) =>
        ConfigFolderHolding(settings.SaveDirectory, settings) is { } configFolder
            ? FolderBeside(configFolder)
            : settings.SaveDirectory;

    /// <summary>A folder for the backups of one config, beside its folder if this user may write there.</summary>
    public static string FolderBeside(string configFolder) =>
        $"{configFolder}-backups" is var beside && Paths.WhyNotWritable(beside) is null
            ? beside
            : $"{Paths.UserFolder("XDG_DATA_HOME", ".local/share")}-{Fingerprint.Hex(configFolder, digits: 8)}";

    /// <summary>
    /// The place of the default <c>save_dir</c> in a source such as the home folder, or null. A job leaves it out, as
    /// it holds only vbackup's files. A folder that the user has chosen may hold other data too.
    /// </summary>
    public static string? SaveDirectoryIn(string source, Settings settings)
    {
        var usual = new BaseFile().ToSettings(settings.BaseFile!).SaveDirectory;
        return settings.SaveDirectory == usual && Path.IsPathRooted(source)
            && Paths.Below(Paths.Real(source), Paths.Real(usual)) is { Length: > 0 } inside
            ? Path.Join(source, inside)
            : null;
    }

    /// <summary>The config folder has the key, and is meant to be copied to a safe place by itself.</summary>
    public static void RequireOutsideConfig(string folder, Settings settings, string flag)
    {
        if (ConfigFolderHolding(folder, settings) is { } configFolder)
        {
            throw new UsageException(
                $"{folder} lies in the config folder {configFolder}, which has the key to the backups. "
                + $"Name a folder outside it with {flag}.");
        }
    }

    /// <summary>Why a folder cannot hold a copy of a job's backups. Null if it can.</summary>
    /// <param name="locations">The job's paths and volumes.</param>
    public static string? CopyProblem(string copy, string job, IEnumerable<string> locations) =>
        NewJobOptions.ForJob(copy, job) is var folder && FindOverlap(locations, folder) is { } source
            ? $"the copy in {folder} would overlap its own source {source}. "
                + "Choose another place for the copy, or a narrower source."
            : null;

    /// <summary>Why a new job's store or a copy of it cannot lie where it would. Null if all can.</summary>
    public static string? Problem(JobDraft draft, NewJobOptions jobOptions, Settings settings)
    {
        if (jobOptions.StoreOf(draft.Name) is not (['/', ..] and var store))
        {
            return null;
        }

        var isInSaveDirectory = Paths.Below(settings.SaveDirectory, store) is not null;
        var sources = draft.Locations.Where(path => !isInSaveDirectory || SaveDirectoryIn(path, settings) is null);
        if (FindOverlap(sources, store) is { } source)
        {
            return $"the backups in {store} would overlap their own source {source}. "
                + "Name a folder outside it with `vbackup init --backup-to`.";
        }

        if (jobOptions.IsEncrypted && HoldsPlainData(store))
        {
            return $"{store} holds files that are not encrypted backups, and a copy would get them as they are. "
                + "Move them away, or give the job another name or folder with `vbackup init`.";
        }

        return jobOptions.CopyFolders.Select(copy => CopyProblem(copy, draft.Name, draft.Locations))
            .FirstOrDefault(problem => problem is not null);
    }

    /// <summary>Whether a store's folder has plain archives, or is full of files that are no backups at all.</summary>
    public static bool HoldsPlainData(string store)
    {
        List<string> names = Paths.IsReadableDirectory(store)
            ? [.. FileTree.Names(RawPath.From(store)).Select(name => $"{name}").Except([Paths.LostAndFound])]
            : [];
        var isStore = names.Contains(Store.MetadataFolder) || names.Contains(RepositoryBackup.IdentityFile);
        return (names.Count > 0 && !isStore) || names.Exists(IsPlainArchive);
    }

    public static bool ShareDisk(string first, string second)
    {
        var firstMount = MountPoint.Holding(Paths.Real(first));
        var secondMount = MountPoint.Holding(Paths.Real(second));
        return firstMount.Device == secondMount.Device || firstMount.SharesDiskWith(secondMount);
    }

    private static string? ConfigFolderHolding(string folder, Settings settings) =>
        new[] { settings.BaseDirectory, settings.ConfigDirectory }.FirstOrDefault(own => Holds(own, folder));

    private static string? FindOverlap(IEnumerable<string> locations, string folder) =>
        locations.Where(Path.IsPathRooted).FirstOrDefault(
            source => Holds(source, folder) || Paths.Below(Paths.Real(folder), Paths.Real(source)) is not null);

    /// <summary>A disk that is mounted below a folder is no part of it, or no disk would do for <c>/</c>.</summary>
    private static bool Holds(string outer, string inner) =>
        Paths.Below(Paths.Real(outer), Paths.Real(inner)) is not null && ShareDisk(outer, inner);

    private static bool IsPlainArchive(string name) =>
        name.Contains("_backup.tar.", StringComparison.Ordinal)
        && Path.GetExtension(name) is not (".gpg" or ".age" or ".7z");
}
