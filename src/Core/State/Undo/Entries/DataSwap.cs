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
/// <param name="Moves">
/// The renames that replace sources which are single files. In a swap that 3.0.0 began, all renames.
/// </param>
internal sealed record DataSwap(
    IReadOnlyList<string> WorkFolders, IReadOnlyList<Move> Moves, IReadOnlyList<EnteredFolder> Entered)
    : UndoEntry, ISelfValidating
{
    /// <summary>Whether the live data may be a mix of old and new files.</summary>
    [JsonIgnore]
    public bool IsHalfDone => Entered.Count + Moves.Count > 0;

    // Work folders are deleted and renames are reversed, so a damaged entry must not be able to name anything else.
    bool ISelfValidating.IsSound =>
        WorkFolders.All(WorkFolder.IsWorkFolder)
        && Moves.All(move => IsInWorkFolder(move.SetsAside ? move.To : move.From))
        && Entered.All(folder => IsInWorkFolder(folder.Old) && (folder.Entries is not { } entries || IsSound(entries)));

    /// <summary>All renames, in the order in which they are made.</summary>
    public IEnumerable<Move> AllMoves() => Moves.Concat(Entered.SelectMany(folder => folder.Moves()));

    /// <summary>The live folders that are entered, and the single files that are replaced.</summary>
    public IEnumerable<string> LivePaths() => Entered.Select(folder => folder.Live)
        .Concat(Moves.Where(move => !move.SetsAside).Select(move => move.To));

    private bool IsSound(SwappedEntries entries) =>
        IsInWorkFolder(entries.New)
        && entries.Replaced.Concat(entries.Removed).Concat(entries.Added)
            .All(name => name is not ("" or "." or "..") && !name.Contains('/'));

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
/// <param name="Entries">Null in a swap that 3.0.0 began.</param>
internal sealed record EnteredFolder(string Live, string Old, SwappedEntries? Entries = null)
{
    public IEnumerable<Move> Moves()
    {
        if (Entries is not { } entries)
        {
            return [];
        }

        return entries.Replaced.SelectMany(name => new[] { SetAside(name), BringIn(name) })
            .Concat(entries.Removed.Select(SetAside))
            .Concat(entries.Added.Select(BringIn));

        Move SetAside(string name) => new($"{Live}/{name}", $"{Old}/{name}", SetsAside: true);

        Move BringIn(string name) => new($"{entries.New}/{name}", $"{Live}/{name}", SetsAside: false);
    }
}

/// <summary>The entries that are renamed within one folder. There may be millions, so only names are kept.</summary>
/// <param name="New">The folder that holds the extracted entries.</param>
internal sealed record SwappedEntries(string New, List<string> Replaced, List<string> Removed, List<string> Added);
