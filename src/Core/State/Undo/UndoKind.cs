using System.Text.Json.Serialization.Metadata;
using VBackup.Core.State.Undo.Entries;

namespace VBackup.Core.State.Undo;

/// <summary>How the entries of one type are stored in an <see cref="UndoLog"/>.</summary>
/// <param name="Name">The word that follows "undo." in the entries' file names.</param>
/// <param name="AdviceIfDamaged">
/// What the user has to do when such an entry cannot be read. Null if nothing is lost with it.
/// </param>
internal sealed record UndoKind(Type Type, string Name, string? AdviceIfDamaged)
{
    public static IReadOnlyList<UndoKind> All { get; } =
    [
        // A power cut ends the step's tools too, so this entry need not outlast one.
        new(typeof(RunningStep), "step", AdviceIfDamaged: null) { IsFlushed = false },
        new(typeof(RunningOperation), "operation", "Volumes are looked for on the usual engine"),
        new(typeof(StoppedContainers), "containers", "See that this job's containers run") { HasSpareCopy = true },
        new(typeof(SourceCopies), "copies", "The next backup clears what it named"),
        new(typeof(GeneratedSources), "generated", AdviceIfDamaged: null),
        new(typeof(PartialFile), "partial", $"Delete the file that ends in {PartialFile.Ending} beside the export"),
        new(typeof(DataSwap), "swap", "A restore may have left the data half swapped, so run it again"),
        new(typeof(NewTargets), "targets", "A restore may have left an empty folder or volume behind"),
        new(typeof(DatabaseLoad), "load", "A dump may be half loaded, so restore it again"),
        new(typeof(PendingCutover), "cutover", "See that the migrated containers run on only one engine"),
        new(typeof(AfterHooks), "hooks", "Run this job's after hooks yourself") { HasSpareCopy = true },
    ];

    /// <summary>Whether an entry is flushed to the disk before the step goes on.</summary>
    public bool IsFlushed { get; init; } = true;

    /// <summary>Whether an entry is written twice, because its loss would leave a service down.</summary>
    public bool HasSpareCopy { get; init; }

    public JsonTypeInfo Json => UndoJson.Default.GetTypeInfo(Type)!;

    public static UndoKind Of(Type type) => All.First(kind => kind.Type == type);

    /// <summary>Null for a file that is no entry.</summary>
    public static UndoKind? OfFile(string path) =>
        All.FirstOrDefault(kind => Path.GetFileName(path).Split('.')[1] == kind.Name);
}
