using VBackup.Core.Contracts;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Model.Sources;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Files;
using static VBackup.Core.Onboarding.Drafting.ConfigLines;

namespace VBackup.Core.Onboarding.Drafting;

/// <summary>A job file that is yet to be written.</summary>
/// <param name="Subject">What the job backs up, in words.</param>
/// <param name="Locations">The job's folders and volumes.</param>
/// <param name="Lines">The lines of the job file that name those folders and volumes.</param>
internal sealed record JobDraft(
    string Name, string Subject, IReadOnlyList<string> Locations, IReadOnlyList<string> Lines)
{
    public static string[] StopWritersLines =>
        [
            Comment("The containers that write there are stopped for a moment."),
            "\"setup\": { \"containers\": \"auto\" },",
        ];

    public static JobDraft Of(string name, IReadOnlyList<Source> sources) => new(
        name,
        Words.List(sources.Select(source => $"{source}")),
        [.. sources.Select(source => source.Location)],
        [
            .. sources is [var only]
                ? [$"\"source_path\": {Json(only.Location)},"]
                : Block(
                    "\"source_path\": [", new SourceNames().Entries(sources.Select(source => source.Location)), "],"),
            .. sources.Any(source => source.IsVolume) ? StopWritersLines
                : [Comment("If containers write there, this stops them for a moment:"), Comment(StopWritersLines[^1])],
        ]);

    public string FileIn(Settings settings) => Path.Join(settings.JobsDirectory, $"{Name}.json");

    public string StoreIn(Settings settings, NewJobOptions jobOptions) =>
        Path.Join(jobOptions.Folder ?? settings.SaveDirectory, Name);

    /// <summary>
    /// Refuses a store folder that holds source data, because a backup leaves out everything in its store's folder.
    /// </summary>
    public void RequireApartFromStore(Settings settings, NewJobOptions jobOptions)
    {
        var store = Paths.Real(StoreIn(settings, jobOptions));
        var holdsOtherFiles = Paths.IsReadableDirectory(store) && Directory.EnumerateFileSystemEntries(store).Any()
            && !Directory.Exists(Path.Join(store, Store.MetadataFolder));
        if (Locations.Select(Paths.Real).Any(
            source => source == store || (holdsOtherFiles && Paths.Below(source, store) is not null)))
        {
            throw new UsageException(
                $"{store} would be both a source and the store. Choose another folder for the backups.");
        }
    }

    public bool IsTakenIn(Settings settings, Installation installation) =>
        Path.Exists(FileIn(settings)) || installation.Jobs.Any(entry => entry.Name == Name);

    /// <returns>The path of the new file. Null if a job or a file of that name exists.</returns>
    public string? Write(Settings settings, Installation installation, NewJobOptions jobOptions)
    {
        if (IsTakenIn(settings, installation))
        {
            return null;
        }

        var file = FileIn(settings);
        var isWritten = Disk.TryWriteNew(file, Text(jobOptions));
        return isWritten ? file : null;
    }

    public string Text(NewJobOptions jobOptions) => Document(
    [
        $"\"name\": {Json(Name)},",
        .. Lines,
        .. jobOptions.Folder is null ? [] : new[] { $"\"backup_path\": {Json(Path.Join(jobOptions.Folder, Name))}," },
        Comment($"For `vbackup serve`: {jobOptions.Schedule.InWords}. `vbackup run` goes by the frames below."),
        $"\"schedule\": {Json(jobOptions.Schedule.Cron)},",
        .. Block(
            "\"backup\": {",
            [
                "\"type\": \"tar-zstd\",",
                Comment("To encrypt, put a passphrase into that file, and keep a copy of it elsewhere:"),
                Comment("\"config\": { \"encryption_key\": { \"file\": \"backup.key\" } },"),
                Comment("How many archives of each frame are kept."),
                $"\"timeframes\": {List(jobOptions.Quotas.Select(Quota))}",
            ],
            "}"),
    ]);

    private static string Quota((string Frame, int Amount) quota) =>
        $$"""{ "frame": {{Json(quota.Frame)}}, "amount": {{quota.Amount}} }""";
}
