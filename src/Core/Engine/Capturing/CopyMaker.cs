using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Snapshots;
using VBackup.Core.Engine.Undoing;
using VBackup.Core.State.Undo;
using VBackup.Core.State.Undo.Entries;

namespace VBackup.Core.Engine.Capturing;

/// <summary>Leads the stages and snapshots of one step through their phases, one phase at a time.</summary>
internal sealed class CopyMaker(
    IReadOnlyList<SourceCopy> copies, SourceCopyRemover remover, UndoLog undoLog, StepContext step)
{
    /// <summary>The work before the containers are stopped.</summary>
    public async Task PrepareAsync(CancellationToken cancel)
    {
        step.Progress("preparing");
        await CreateFoldersAsync();
        await ForEachAsync(copy => copy.PrepareAsync(cancel));
        await ForEachAsync(copy => copy.CatchUpAsync(cancel));
    }

    /// <summary>The work while the containers are stopped.</summary>
    public Task TakeAsync(CancellationToken cancel) => ForEachAsync(copy => copy.TakeAsync(cancel));

    /// <summary>The work once the containers run again.</summary>
    public Task FinishAsync(CancellationToken cancel) => ForEachAsync(copy => copy.FinishAsync(cancel));

    private async Task ForEachAsync(Func<SourceCopy, Task> work)
    {
        foreach (var copy in copies)
        {
            await work(copy);
        }
    }

    /// <summary>Records the copies in the undo log, and gives each its empty folder.</summary>
    private async Task CreateFoldersAsync()
    {
        List<string> folders = [.. copies.Select(copy => copy.Folder)];
        List<SnapshotName> snapshots = [.. copies.SelectMany(copy => copy.Snapshots)];
        var leftOver = undoLog.Read<SourceCopies>().SingleOrDefault() ?? new SourceCopies([], []);
        undoLog.Record(
            new SourceCopies([.. folders.Union(leftOver.Folders)], [.. snapshots.Union(leftOver.Snapshots)]));

        // A job's copies always have the same names. A recovery cannot remove those on a disk that only a hook mounts.
        await remover.RemoveAsync(folders, snapshots, step);
        folders.ForEach(CaptureFolder.Create);
    }
}
