using System.Text.Json.Serialization;
using System.Text.Json.Serialization.Metadata;
using VBackup.Core.Contracts.Snapshots;
using VBackup.Core.Files;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.JsonFiles;
using VBackup.Core.State.Undo.Entries;

namespace VBackup.Core.State.Undo;

/// <summary>Turns the journals that a killed vbackup 3.0.0 has left into entries of the undo log.</summary>
internal static partial class Release3Journals
{
    private const string OperationFile = "errand.json";
    private const string ContainersFile = "containers.json";
    private const string CaptureFile = "capture.json";
    private const string RestoreFile = "restore.json";
    private const string LoadFile = "load.json";

    public static bool ExistIn(string owner) =>
        new[] { OperationFile, ContainersFile, CaptureFile, RestoreFile, LoadFile }.Any(name => Path.Exists(Path.Join(owner, name)))
        || Path.Exists(GeneratedSources.FolderIn(owner));

    public static bool HasContainersIn(string owner) => Path.Exists(Path.Join(owner, ContainersFile));

    public static bool HasStepsIn(Settings settings) => StepFilesIn(settings).Length > 0;

    /// <summary>3.0.0 kept the running steps of all jobs together, above the jobs' own folders.</summary>
    public static void ImportSteps(Settings settings)
    {
        foreach (var file in StepFilesIn(settings))
        {
            if (TryRead(file, UndoJson.Default.RunningStep) is { } step)
            {
                new UndoLog(settings.StateDirectoryOf(step.Job)).Record(step);
            }

            FileTree.Delete(file);
        }
    }

    /// <summary>Each journal is deleted only after its entries are written, so that an import can be cut off and repeated.</summary>
    public static void Import(UndoLog log)
    {
        // A volume operation had a folder of journals for each of its two engines.
        var isOperation = Path.Exists(Path.Join(log.Owner, OperationFile));
        var folder = isOperation ? Path.Join(log.Owner, "target") : log.Owner;
        if (isOperation)
        {
            ImportContainers(log, Path.Join(log.Owner, "source"), areOnSource: true);
        }

        ImportContainers(log, folder, areOnSource: false);
        Convert(log, Path.Join(folder, RestoreFile), UndoJson.Default.DataSwap, typeof(DataSwap), swap => [swap]);
        Convert(log, Path.Join(folder, LoadFile), UndoJson.Default.DatabaseLoad, typeof(DatabaseLoad), load => [load]);
        Convert(log, Path.Join(folder, CaptureFile), Json.Default.CaptureJournal, typeof(SourceCopies), capture =>
            [new SourceCopies(capture.Folders, [.. capture.ZfsSnapshots.Select(name => new SnapshotName("zfs", name))])]);
        Convert(log, Path.Join(log.Owner, OperationFile), Json.Default.OperationJournal, typeof(RunningOperation), EntriesOf);
        if (Path.Exists(GeneratedSources.FolderIn(log.Owner)) && !Path.Exists(log.FileOf(typeof(GeneratedSources))))
        {
            Write(log, new GeneratedSources());
        }
    }

    private static void ImportContainers(UndoLog log, string folder, bool areOnSource) => Convert(
        log, Path.Join(folder, ContainersFile), Json.Default.ContainerJournal, typeof(StoppedContainers),
        journal => [new StoppedContainers(journal.Engine, EngineIdentity: null, journal.Held) { AreOnSource = areOnSource }]);

    private static IEnumerable<UndoEntry> EntriesOf(OperationJournal journal)
    {
        yield return new RunningOperation(journal.Title, journal.ToolMark, journal.Target, journal.HelperImage);
        if (journal.PartialFile is { } file)
        {
            yield return new PartialFile(file);
        }

        if (journal.NewVolume is { } volume)
        {
            yield return new NewTargets(Folders: [], [volume], journal.Target);
        }

        if (journal.Successors is { } containers)
        {
            yield return new PendingCutover(containers, journal.Source, journal.Target);
        }
    }

    /// <param name="entryType">A damaged journal is moved into the log as an entry of this type, and is reported from there.</param>
    private static void Convert<T>(UndoLog log, string file, JsonTypeInfo<T> shape, Type entryType, Func<T, IEnumerable<UndoEntry>> convert)
        where T : class
    {
        if (!Path.Exists(file))
        {
            return;
        }

        if (TryRead(file, shape) is not { } journal)
        {
            var place = log.FileOf(entryType);
            Disk.CreatePrivateDirectory(Path.GetDirectoryName(place)!);
            FileTree.Move(RawPath.From(file), RawPath.From(place));
            return;
        }

        foreach (var entry in convert(journal))
        {
            Write(log, entry);
        }

        File.Delete(file);
    }

    /// <summary>The entry stays closed until the log has read it back, which checks that it names only what vbackup may remove.</summary>
    private static void Write(UndoLog log, UndoEntry entry)
    {
        log.Record(entry);
        log.Defer(entry);
    }

    private static T? TryRead<T>(string file, JsonTypeInfo<T> shape)
        where T : class
    {
        try
        {
            return StateFile.Read(file, shape);
        }
        catch (InvalidDataException)
        {
            return null;
        }
    }

    private static string[] StepFilesIn(Settings settings) =>
        Paths.IsReadableDirectory(settings.StateDirectory) ? Directory.GetFileSystemEntries(settings.StateDirectory, ".step*.json") : [];

    private sealed record ContainerJournal(string Engine, IReadOnlyList<StoppedContainer> Held);

    private sealed record CaptureJournal(IReadOnlyList<string> Folders, IReadOnlyList<string> ZfsSnapshots);

    private sealed record OperationJournal(
        string Title, string ToolMark, string Source, string Target, string? HelperImage, string? PartialFile = null,
        string? NewVolume = null, IReadOnlyList<string>? Successors = null);

    [JsonSourceGenerationOptions(
        PropertyNamingPolicy = JsonKnownNamingPolicy.SnakeCaseLower,
        Converters = [typeof(PlausibleTime)],
        RespectNullableAnnotations = true,
        RespectRequiredConstructorParameters = true)]
    [JsonSerializable(typeof(ContainerJournal))]
    [JsonSerializable(typeof(CaptureJournal))]
    [JsonSerializable(typeof(OperationJournal))]
    private sealed partial class Json : JsonSerializerContext;
}
