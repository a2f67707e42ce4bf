using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Snapshots;
using VBackup.Core.Engine.Capturing;
using VBackup.Core.Platform.JsonFiles;
using VBackup.Core.State.Jobs;

namespace VBackup.Core.State.Undo;

/// <summary>The stages and snapshots that vbackup has to remove. They are written down before they are made.</summary>
internal sealed record CaptureJournal(int Format, IReadOnlyList<string> Folders, IReadOnlyList<string> ZfsSnapshots) : ISelfValidating
{
    // Nothing but what vbackup has named is ever removed, whatever a journal says.
    bool ISelfValidating.IsSound =>
        Folders.All(folder => folder is ['/', ..] && Path.GetFileName(folder).StartsWith(CopyFolders.Prefix, StringComparison.Ordinal))
        && ZfsSnapshots.All(snapshot => snapshot is [not '-', ..] && snapshot.Split('@') is [_, var name]
            && $".{name}".StartsWith(CopyFolders.Prefix, StringComparison.Ordinal) && !name.AsSpan().ContainsAny(",%"));

    public static string PathIn(string stateDirectory) => Path.Join(stateDirectory, "capture.json");

    public static bool ExistsIn(string stateDirectory) => Path.Exists(PathIn(stateDirectory));

    /// <exception cref="InvalidDataException">It is damaged.</exception>
    public static CaptureJournal? Read(string stateDirectory) => StateFile.Read(PathIn(stateDirectory), StateJson.Default.CaptureJournal);

    /// <summary>
    /// Gives each copy its empty folder. A job's copies always have the same names, so this also clears what a recovery
    /// could not see, as on a disk that only a hook mounts.
    /// </summary>
    public static async Task BeginAsync(
        string stateDirectory, IReadOnlyList<SourceCopy> copies, SourceCopyRemover remover, StepContext step)
    {
        var owed = Read(stateDirectory) ?? new CaptureJournal(StateFile.Format, [], []);
        var own = new CaptureJournal(
            StateFile.Format, [.. copies.Select(copy => copy.Folder)],
            [.. copies.SelectMany(copy => copy.Snapshots).Where(snapshot => snapshot.Module == "zfs").Select(snapshot => snapshot.Name)]);
        var all = new CaptureJournal(own.Format, [.. own.Folders.Union(owed.Folders)], [.. own.ZfsSnapshots.Union(owed.ZfsSnapshots)]);
        StateFile.Write(PathIn(stateDirectory), all, StateJson.Default.CaptureJournal);
        await own.RemoveAsync(remover, step);
        own.Folders.ToList().ForEach(CaptureFolder.Create);
    }

    /// <returns>Whether there was a journal.</returns>
    public static async Task<bool> EndAsync(string stateDirectory, SourceCopyRemover remover, StepContext step)
    {
        if (Read(stateDirectory) is not { } journal)
        {
            return false;
        }

        await journal.RemoveAsync(remover, step);
        File.Delete(PathIn(stateDirectory));
        return true;
    }

    private Task RemoveAsync(SourceCopyRemover remover, StepContext step) =>
        remover.RemoveAsync(Folders, [.. ZfsSnapshots.Select(name => new SnapshotName("zfs", name))], step);
}
