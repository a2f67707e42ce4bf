using VBackup.Core.State.Jobs;

namespace VBackup.Core.State.Undo.Entries;

/// <summary>
/// A dump that is being loaded into a server. A load that was killed cannot be undone, so a recovery only reports it.
/// </summary>
/// <param name="Place">The server, in words.</param>
/// <param name="Kept">
/// The folder with a dump of what the server held before. Null if no such dump could be made.
/// </param>
internal sealed record DatabaseLoad(string Dump, string Place, string? Kept) : UndoEntry
{
    /// <summary>What else the user can do about a half-loaded database of this type.</summary>
    public string? Advice { get; init; }

    public string DescribeDamage() =>
        $"{Place} may hold only part of the dump \"{Dump}\". Run the restore again"
        + (Kept is null ? "" : $"; what it held before is in {Kept}")
        + (Advice is null ? "" : $". {Advice}");

    /// <summary>
    /// Places a hold, so that backups of the half-loaded database cannot push out the backups from before.
    /// </summary>
    public void DistrustJob(string stateDirectory) =>
        StateStore.Distrust(stateDirectory, $"the dump \"{Dump}\" was loaded only in part");
}
