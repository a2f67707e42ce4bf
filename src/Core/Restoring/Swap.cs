using VBackup.Core.Files;
using VBackup.Core.State;

namespace VBackup.Core.Restoring;

/// <summary>
/// Carries out <see cref="SwapPlan"/>s under a journal, so that live data ends up wholly new, or wholly old again. It deletes none of it.
/// </summary>
internal sealed class Swap(string stateDirectory)
{
    private SwapJournal? _journal = StateFile.Read(JournalFile(stateDirectory), StateJson.Default.SwapJournal);

    public bool IsHalfDone => _journal is { Entered.Count: > 0 };

    public static bool HasJournal(string stateDirectory) => File.Exists(JournalFile(stateDirectory));

    public static void RequireNonePending(string stateDirectory)
    {
        if (new Swap(stateDirectory).IsHalfDone)
        {
            throw new BackupException("an interrupted restore has left this job's data half swapped. Run `vbackup recover` first.");
        }
    }

    public void Begin(IReadOnlyList<WorkFolder> folders)
    {
        Record(new SwapJournal(StateFile.Format, [.. folders.Select(folder => folder.Root)], [], []));
        foreach (var folder in folders)
        {
            Disk.CreatePrivateDirectory(folder.Root);
            Directory.CreateDirectory(folder.New);
        }
    }

    public void Commit(IReadOnlyList<SwapPlan> plans)
    {
        Prepare(plans);
        try
        {
            foreach (var move in _journal!.Moves)
            {
                FileTree.Move(new RawPath(move.From), new RawPath(move.To));
            }

            foreach (var (folder, restored) in plans.SelectMany(plan => plan.Entered))
            {
                restored?.ApplyTo(new RawPath(folder.Live));
            }

            Settle();
        }
        catch
        {
            RollBack();
            throw;
        }
    }

    /// <summary>Undoes whichever moves happened. It can itself be interrupted and repeated.</summary>
    public void RollBack()
    {
        if (_journal!.WorkFolders.FirstOrDefault(folder => !Directory.Exists(folder)) is { } missing)
        {
            throw new BackupException(
                $"{missing} is gone. Mount its disk, or delete {JournalFile(stateDirectory)} to keep the data as it is now.");
        }

        foreach (var move in _journal.Moves.Reverse())
        {
            var (from, to) = (new RawPath(move.From), new RawPath(move.To));
            if (move.SetsAside && Exists(to) && Exists(from))
            {
                // Something was written in the gap. It is kept, but the original gets its place back.
                FileTree.Move(from, new RawPath(move.To + ".displaced"));
            }

            if (Exists(to) && !Exists(from))
            {
                FileTree.Move(to, from);
            }
        }

        foreach (var folder in _journal.Entered)
        {
            DirectoryMetadata.Read(new RawPath(folder.Old)).ApplyTo(new RawPath(folder.Live));
        }

        Settle();
    }

    /// <summary>Removes what was extracted and not used, and ends the journal.</summary>
    /// <returns>The folders that hold replaced data.</returns>
    public IReadOnlyList<string> CleanUp()
    {
        var kept = new List<string>();
        foreach (var folder in (_journal?.WorkFolders ?? []).Select(root => new WorkFolder(root)))
        {
            var holdsData = FileTree.Walk(RawPath.From(folder.Old), _ => false).Any(entry => !entry.Status.IsDirectory);
            FileTree.Delete(holdsData ? folder.New : folder.Root);
            if (holdsData)
            {
                kept.Add(folder.Old);
            }
        }

        FileTree.Delete(JournalFile(stateDirectory));
        return kept;
    }

    /// <summary>Puts on disk all that a roll-back needs, before the first move.</summary>
    internal void Prepare(IReadOnlyList<SwapPlan> plans)
    {
        var entered = plans.SelectMany(plan => plan.Entered).Select(entry => entry.Folder).ToList();
        entered.ForEach(folder => FileTree.CreateDirectory(new RawPath(folder.Old)));
        entered.ForEach(folder => DirectoryMetadata.Read(new RawPath(folder.Live)).ApplyTo(new RawPath(folder.Old)));
        FlushWorkFolders();
        Record(_journal! with { Moves = [.. plans.SelectMany(plan => plan.Moves)], Entered = entered });
    }

    private static string JournalFile(string stateDirectory) => Path.Join(stateDirectory, "restore.json");

    private static bool Exists(RawPath path) => FileStatus.Of(path) is not null;

    /// <summary>From here on, the data stays as it is.</summary>
    private void Settle()
    {
        FlushWorkFolders();
        Record(_journal! with { Moves = [], Entered = [] });
    }

    private void FlushWorkFolders()
    {
        foreach (var folder in _journal!.WorkFolders)
        {
            Disk.FlushFileSystem(folder);
        }
    }

    private void Record(SwapJournal journal)
    {
        StateFile.Write(JournalFile(stateDirectory), journal, StateJson.Default.SwapJournal);
        _journal = journal;
    }
}
