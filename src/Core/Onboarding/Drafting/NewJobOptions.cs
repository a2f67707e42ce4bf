using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Onboarding.Destinations;
using static VBackup.Core.Onboarding.Writing.ConfigLines;

namespace VBackup.Core.Onboarding.Drafting;

/// <summary>Where and how new jobs are backed up. In all of it, <c>{job}</c> stands for a job's name.</summary>
/// <param name="Store">A folder of this machine, or a remote repository.</param>
/// <param name="Entries">What a job file needs besides its sources and its <c>backup</c>.</param>
internal sealed record NewJobOptions(string Store, IReadOnlyList<string> Entries)
{
    public bool IsEncrypted { get; init; }

    /// <summary>The folders of the copies that lie on this machine.</summary>
    public IReadOnlyList<string> CopyFolders { get; init; } = [];

    /// <summary>The entries of a job's <c>backup</c>, other than <c>config</c>.</summary>
    public IReadOnlyList<string> BackupEntries { get; init; } = [];

    /// <summary>The entries of a job's <c>backup.config</c>.</summary>
    public IReadOnlyList<string> ConfigEntries { get; init; } = [];

    /// <summary>The storage's exclude patterns, which a job with patterns of its own has to repeat.</summary>
    public IReadOnlyList<string> Excludes { get; init; } = [];

    /// <summary>For a config without a storage: daily archives, which are copied nowhere.</summary>
    public static NewJobOptions OwnArchives(Settings settings, IReadOnlyList<string> knownFrames)
    {
        var pace = Pace.Of(Frequency.Day, knownFrames);
        var folder = BackupPlaces.UsualFolder(settings);
        var store = Path.Join(folder, Destination.JobPlaceholder);
        string[] place = folder == settings.SaveDirectory ? [] : [TextEntry("backup_path", store)];
        return new NewJobOptions(store, [.. pace.JobEntries, .. place])
        {
            BackupEntries = [TextEntry("type", StoragePlan.ArchiveType), .. pace.BackupEntries],
        };
    }

    public static string ForJob(string text, string job) =>
        text.Replace(Destination.JobPlaceholder, job, StringComparison.Ordinal);

    public string StoreOf(string job) => ForJob(Store, job);

    /// <param name="ownFolders">vbackup's own folders within the job's sources.</param>
    public IEnumerable<string> EntriesOf(string job, IReadOnlyList<string> ownFolders)
    {
        List<string> config = [.. ConfigEntries];
        if (ownFolders.Count > 0)
        {
            config.Add(Comment("vbackup's own backups are no part of this job."));
            config.Add(Entry("exclude", List(Excludes.Concat(ownFolders).Select(Json))));
        }

        List<string> backup = [.. BackupEntries];
        if (config.Count > 0)
        {
            backup.Add(Entry("config", Section(config)));
        }

        var entries = backup.Count > 0 ? Entries.Append(Entry("backup", Section(backup))) : Entries;
        return entries.Select(entry => ForJob(entry, Json(job)[1..^1]));
    }
}
