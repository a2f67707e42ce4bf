using VBackup.Core.Files;
using VBackup.Core.Model.Sources;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.FileSystems;
using VBackup.Core.State.Undo;
using VBackup.Core.State.Undo.Entries;

namespace VBackup.Core.Engine.Swapping;

/// <summary>
/// Carries out <see cref="SwapPlan"/>s, recorded in the undo log,
/// so that live data ends up wholly new or wholly old again.
/// No live data is deleted: what is replaced moves into a work folder.
/// </summary>
internal sealed class Swap(UndoLog undoLog, FileSystemResolver files)
{
    public bool IsHalfDone => Entry?.IsHalfDone == true;

    private DataSwap? Entry => undoLog.Open<DataSwap>().SingleOrDefault();

    /// <summary>Creates the work folders to extract into.</summary>
    public void Begin(IReadOnlyList<WorkFolder> folders)
    {
        undoLog.Record(new DataSwap([.. folders.Select(folder => folder.Root)], Moves: [], Entered: []));
        foreach (var folder in folders)
        {
            files.Of(folder.New).CreateDirectory(RawPath.From(folder.New));
        }
    }

    /// <summary>Swaps the extracted data in. If that fails halfway, the replay of the undo log rolls it back.</summary>
    /// <param name="beforeFinal">Runs when all data is in place, and a kill would still roll it back.</param>
    public void Commit(IReadOnlyList<SwapPlan> plans, Action? beforeFinal = null)
    {
        Prepare(plans);
        foreach (var move in Entry!.AllMoves())
        {
            Move(new RawPath(move.From), new RawPath(move.To));
        }

        foreach (var (folder, restored) in plans.SelectMany(plan => plan.Entered))
        {
            if (restored is not null)
            {
                files.Of(folder.Live).Apply(restored, new RawPath(folder.Live));
            }
        }

        beforeFinal?.Invoke();
        MakeFinal();
    }

    /// <summary>Reverses whichever renames have happened. It can itself be interrupted and repeated.</summary>
    public void RollBack()
    {
        var swap = Entry!;
        if (swap.WorkFolders.FirstOrDefault(folder => !Exists(RawPath.From(folder))) is { } missing)
        {
            throw new BackupException(
                $"{missing} is gone. Mount its disk, or delete {undoLog.FileOf(swap)} to keep the data as it is now.");
        }

        foreach (var move in swap.AllMoves().Reverse())
        {
            var from = new RawPath(move.From);
            var to = new RawPath(move.To);
            if (move.SetsAside && Exists(to) && Exists(from))
            {
                // Something was written where the original had been. It is kept, but the original gets its place back.
                Move(from, new RawPath(move.To + ".displaced"));
            }

            if (Exists(to) && !Exists(from))
            {
                Move(to, from);
            }
        }

        foreach (var folder in swap.Entered)
        {
            CopyMetadata(new RawPath(folder.Old), new RawPath(folder.Live));
        }

        MakeFinal();
    }

    /// <summary>Removes what was extracted and not used, and then the swap's entry in the undo log.</summary>
    /// <returns>The folders that hold replaced data.</returns>
    public List<string> CleanUp()
    {
        var kept = new List<string>();
        if (Entry is not { } swap)
        {
            return kept;
        }

        foreach (var folder in swap.WorkFolders.Select(root => new WorkFolder(root)))
        {
            var disk = files.Of(folder.Root);
            var root = RawPath.From(folder.Root);
            var old = RawPath.From(folder.Old);
            if (disk.Walk(old, _ => false).Any(entry => !entry.Status.IsDirectory))
            {
                foreach (var name in disk.Names(root).FindAll(name => root / name != old))
                {
                    disk.Delete(root / name);
                }

                kept.Add(VolumePath.Shown(folder.Old));
            }
            else
            {
                disk.Delete(root);
            }
        }

        undoLog.Remove(swap);
        return kept;
    }

    /// <summary>Puts on the disk all that a roll-back needs, before the first rename.</summary>
    internal void Prepare(IReadOnlyList<SwapPlan> plans)
    {
        var entered = plans.SelectMany(plan => plan.Entered).Select(entry => entry.Folder).ToList();
        foreach (var folder in entered)
        {
            files.Of(folder.Old).CreateDirectory(new RawPath(folder.Old));
        }

        foreach (var folder in entered)
        {
            CopyMetadata(new RawPath(folder.Live), new RawPath(folder.Old));
        }

        FlushWorkFolders();
        undoLog.Record(Entry! with { Entered = entered });
    }

    /// <summary>Makes the present state of the live data final, so that no later replay reverses a rename.</summary>
    private void MakeFinal()
    {
        FlushWorkFolders();
        undoLog.Record(Entry! with { Moves = [], Entered = [] });
    }

    private void FlushWorkFolders()
    {
        foreach (var folder in Entry!.WorkFolders)
        {
            files.Of(folder).Flush(RawPath.From(folder));
        }
    }

    private bool Exists(RawPath path) => files.Of(path).Status(path) is not null;

    private void Move(RawPath from, RawPath to) => files.Of(from).Move(from, to);

    private void CopyMetadata(RawPath from, RawPath to) => files.Of(to).Apply(files.Of(from).ReadMetadata(from), to);
}
