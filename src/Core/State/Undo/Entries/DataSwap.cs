using System.Text.Json.Serialization;
using VBackup.Core.Files;
using VBackup.Core.Model.Sources;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.JsonFiles;

namespace VBackup.Core.State.Undo.Entries;

/// <summary>
/// The work folders of a restore, which have to be cleaned up.
/// While live data is being swapped, the entry also lists the renames.
/// </summary>
internal sealed record DataSwap(
    IReadOnlyList<string> WorkFolders, IReadOnlyList<Move> Moves, IReadOnlyList<EnteredFolder> Entered)
    : UndoEntry, ISelfValidating
{
    /// <summary>Whether the live data may be a mix of old and new files.</summary>
    [JsonIgnore]
    public bool IsHalfDone => Entered.Count > 0;

    // Work folders are deleted and renames are reversed, so a damaged entry must not be able to name anything else.
    bool ISelfValidating.IsSound =>
        WorkFolders.All(WorkFolder.IsWorkFolder)
        && Moves.All(move => IsInWorkFolder(move.SetsAside ? move.To : move.From))
        && Entered.All(folder => IsInWorkFolder(folder.Old));

    private bool IsInWorkFolder(string path) =>
        WorkFolders.Any(folder => Paths.Below(RawPath.From(folder).Bytes, path) is not null);
}

/// <summary>One rename. The paths are those of <see cref="RawPath.Bytes"/>.</summary>
/// <param name="SetsAside">True if the rename takes live data away, false if it brings extracted data in.</param>
internal sealed record Move(string From, string To, bool SetsAside);

/// <summary>
/// A live folder within which entries are renamed. The paths are those of <see cref="RawPath.Bytes"/>.
/// </summary>
/// <param name="Old">
/// The folder that receives the replaced entries. It also keeps the live folder's former owner, mode and time.
/// </param>
internal sealed record EnteredFolder(string Live, string Old);
