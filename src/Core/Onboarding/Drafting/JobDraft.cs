using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Model.Sources;
using VBackup.Core.Onboarding.Writing;
using static VBackup.Core.Onboarding.Writing.ConfigLines;

namespace VBackup.Core.Onboarding.Drafting;

/// <summary>A job file that is yet to be written.</summary>
/// <param name="Subject">What the job backs up, in words.</param>
/// <param name="Locations">The job's files, folders and volumes.</param>
/// <param name="Entries">The entries of the job file that name those.</param>
internal sealed record JobDraft(
    string Name, string Subject, IReadOnlyList<string> Locations, IReadOnlyList<string> Entries)
{
    private const string StopWriters = "\"setup\": { \"containers\": \"auto\" }";

    public static string[] StopWritersEntries =>
        [Comment("The containers that write there are stopped for a moment."), StopWriters];

    public static JobDraft Of(string name, IReadOnlyList<Source> sources)
    {
        List<string> locations = [.. sources.Select(source => source.Location)];
        var sourcePath = Entry(
            "source_path", locations is [var only] ? Json(only) : LongList(new SourceNames().Items(locations)));
        string[] entries = sources.Any(source => source.IsVolume)
            ? [sourcePath, .. StopWritersEntries]
            :
            [
                Comment("If containers write there, this stops them for a moment:"), Comment($"{StopWriters},"),
                sourcePath,
            ];
        return new JobDraft(name, Words.List(sources.Select(source => $"{source}")), locations, entries);
    }

    public bool IsTakenIn(Settings settings, Installation installation) =>
        Path.Exists(PathIn(settings)) || installation.Jobs.Any(entry => entry.Name == Name);

    /// <summary>Whether a job has this name and just these sources.</summary>
    public bool Repeats(Job job) =>
        job.Name == Name && job.Sources.Select(source => source.Location).ToHashSet().SetEquals(Locations);

    /// <summary>The folders of vbackup's own that lie in the job's sources, and that the job leaves out.</summary>
    public List<string> OwnFolders(Settings settings) =>
        [.. Locations.Select(source => BackupPlaces.SaveDirectoryIn(source, settings)).OfType<string>()];

    public DraftFile ToFile(Settings settings, NewJobOptions jobOptions) =>
        new(PathIn(settings), Section([.. Entries, .. jobOptions.EntriesOf(Name, OwnFolders(settings))]) + "\n");

    private string PathIn(Settings settings) => Path.Join(settings.JobsDirectory, $"{Name}.json");
}
