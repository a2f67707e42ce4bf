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
        new[] { OperationFile, ContainersFile, CaptureFile, RestoreFile, LoadFile }
            .Any(name => Path.Exists(Path.Join(owner, name)))
        || Path.Exists(GeneratedSources.FolderIn(owner));

    public static bool HasContainersIn(string owner) => Path.Exists(Path.Join(owner, ContainersFile));

    public static bool HasStepsIn(Settings settings) => StepFilesIn(settings).Length > 0;

    /// <summary>3.0.0 kept the running steps of all jobs together, above the jobs' own folders.</summary>
    public static IEnumerable<RunningStep> ReadSteps(Settings settings) =>
        StepFilesIn(settings).Select(file => TryRead(file, UndoJson.Default.RunningStep)).OfType<RunningStep>();

    public static void DeleteSteps(Settings settings) => Array.ForEach(StepFilesIn(settings), FileTree.Delete);

    /// <summary>The swap of a journal that no recovery has imported yet. Null if there is none.</summary>
    public static DataSwap? ReadSwap(string owner) =>
        TryRead(Path.Join(TargetFolder(owner), RestoreFile), UndoJson.Default.DataSwap);

    /// <summary>
    /// Each journal is deleted only after its entries are written, so that an import can be cut off and repeated.
    /// </summary>
    /// <returns>
    /// The entries that are not written, each with the journal that stands for it.
    /// A stage of 3.0.0 may have filled the disk, and has to be removed all the same.
    /// </returns>
    public static List<(UndoEntry Entry, string? Journal)> Import(UndoLog log)
    {
        var unwritten = new List<(UndoEntry, string?)>();
        var folder = TargetFolder(log.Owner);
        ConvertContainers(Path.Join(log.Owner, "source"), areOnSource: true);
        ConvertContainers(folder, areOnSource: false);
        Convert(Path.Join(folder, RestoreFile), UndoJson.Default.DataSwap, typeof(DataSwap), swap => [swap]);
        Convert(Path.Join(folder, LoadFile), UndoJson.Default.DatabaseLoad, typeof(DatabaseLoad), load => [load]);
        Convert(Path.Join(folder, CaptureFile), Json.Default.CaptureJournal, typeof(SourceCopies), capture =>
        [
            new SourceCopies(capture.Folders, [.. capture.ZfsSnapshots.Select(name => new SnapshotName("zfs", name))]),
        ]);
        Convert(
            Path.Join(log.Owner, OperationFile), Json.Default.OperationJournal, typeof(RunningOperation), EntriesOf);
        if (Path.Exists(GeneratedSources.FolderIn(log.Owner)))
        {
            unwritten.Add((new GeneratedSources(), null));
        }

        return unwritten;

        void ConvertContainers(string parent, bool areOnSource) => Convert(
            Path.Join(parent, ContainersFile), Json.Default.ContainerJournal, typeof(StoppedContainers),
            journal =>
            [
                new StoppedContainers(journal.Engine, EngineIdentity: null, journal.Held) { AreOnSource = areOnSource },
            ]);

        void Convert<T>(string file, JsonTypeInfo<T> shape, Type entryType, Func<T, IEnumerable<UndoEntry>> entriesOf)
            where T : class
        {
            if (TryRead(file, shape) is { } journal)
            {
                if (TryReplace(log, file, [.. entriesOf(journal)]) is { } entry)
                {
                    unwritten.Add((entry, file));
                }
            }
            else if (Path.Exists(file))
            {
                // A damaged journal becomes a damaged entry, which the log reports and sets aside.
                FileTree.Move(RawPath.From(file), RawPath.From(log.FileOf(entryType)));
            }
        }
    }

    /// <summary>A volume operation had a folder of journals for each of its two engines.</summary>
    private static string TargetFolder(string owner) =>
        Path.Exists(Path.Join(owner, OperationFile)) ? Path.Join(owner, "target") : owner;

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

    /// <summary>Writes a journal's entries, and deletes the journal.</summary>
    /// <returns>The journal's only entry if that could not be written, and else null.</returns>
    private static UndoEntry? TryReplace(UndoLog log, string journal, List<UndoEntry> entries)
    {
        try
        {
            // An entry that exists is from an import that was cut off, or from a later step, and is not overwritten.
            foreach (var entry in entries.Where(entry => !Path.Exists(log.FileOf(entry))))
            {
                // The entry stays closed until the log has read it back,
                // which checks that it names only what vbackup may remove.
                log.Record(entry);
                log.Defer(entry);
            }
        }
        catch (IOException) when (entries is [var only and not ISelfValidating { IsSound: false }])
        {
            return only;
        }

        File.Delete(journal);
        return null;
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
        Paths.IsReadableDirectory(settings.StateDirectory)
            ? Directory.GetFileSystemEntries(settings.StateDirectory, ".step*.json")
            : [];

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
