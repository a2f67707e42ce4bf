using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Onboarding.Destinations;
using static VBackup.Core.Onboarding.Writing.ConfigLines;

namespace VBackup.Core.Onboarding.Drafting;

/// <summary>Where and how new jobs are backed up. In all of it, <c>{job}</c> stands for a job's name.</summary>
/// <param name="Store">A folder of this machine, or a remote repository.</param>
/// <param name="Entries">What a job file needs besides its sources.</param>
internal sealed record NewJobOptions(string Store, IReadOnlyList<string> Entries)
{
    public bool IsEncrypted { get; init; }

    /// <summary>The folders of the copies that lie on this machine.</summary>
    public IReadOnlyList<string> CopyFolders { get; init; } = [];

    /// <summary>For a config without a storage: daily archives in <c>save_dir</c>, which are copied nowhere.</summary>
    public static NewJobOptions OwnArchives(Settings settings, IReadOnlyList<string> knownFrames)
    {
        var pace = Pace.Of(Frequency.Day, knownFrames);
        return new NewJobOptions(
            Path.Join(settings.SaveDirectory, Destination.JobPlaceholder),
            [.. pace.JobEntries, Entry("backup", Section([TextEntry("type", "tar-zstd"), .. pace.BackupEntries]))]);
    }

    public static string ForJob(string text, string job) =>
        text.Replace(Destination.JobPlaceholder, job, StringComparison.Ordinal);

    public string StoreOf(string job) => ForJob(Store, job);

    public IEnumerable<string> EntriesOf(string job) => Entries.Select(entry => ForJob(entry, Json(job)[1..^1]));
}
