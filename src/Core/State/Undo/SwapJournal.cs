using VBackup.Core.Files;
using VBackup.Core.Model.Sources;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.JsonFiles;

namespace VBackup.Core.State.Undo;

/// <summary>A restore in progress. It lists moves only while they are under way, and then is all that a roll-back needs.</summary>
internal sealed record SwapJournal(
    int Format, IReadOnlyList<string> WorkFolders, IReadOnlyList<Move> Moves, IReadOnlyList<EnteredFolder> Entered) : ISelfValidating
{
    /// <summary>What the restore creates. Null once the swap is committed, or if all targets existed.</summary>
    public NewTargets? NewTargets { get; init; }

    /// <summary>Work folders are deleted, and moves undone, so a damaged path must not lead anywhere else.</summary>
    bool ISelfValidating.IsSound =>
        WorkFolders.All(WorkFolder.IsOne)
        && Moves.All(move => IsInWorkFolder(move.SetsAside ? move.To : move.From))
        && Entered.All(folder => IsInWorkFolder(folder.Old));

    private bool IsInWorkFolder(string path) => WorkFolders.Any(folder => Paths.Below(RawPath.From(folder).Bytes, path) is not null);
}

/// <summary>One rename. The paths are raw bytes, a character each.</summary>
/// <param name="SetsAside">True if it takes live data away, false if it brings extracted data in.</param>
internal sealed record Move(string From, string To, bool SetsAside);

/// <summary>A live folder, and its twin among the replaced data, which carries its former metadata. The paths are raw bytes.</summary>
internal sealed record EnteredFolder(string Live, string Old);
