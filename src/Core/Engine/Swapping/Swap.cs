using VBackup.Core.Contracts.Containers;
using VBackup.Core.Engine.Containers;
using VBackup.Core.Files;
using VBackup.Core.Model.Sources;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.FileSystems;
using VBackup.Core.Platform.JsonFiles;
using VBackup.Core.State.Jobs;
using VBackup.Core.State.Undo;

namespace VBackup.Core.Engine.Swapping;

/// <summary>
/// Carries out <see cref="SwapPlan"/>s under a journal, so that live data ends up wholly new, or wholly old again. It deletes none of it.
/// </summary>
internal sealed class Swap(string stateDirectory, FileSystemResolver files)
{
    public const string StaysStopped = "the data is half swapped, so containers stay stopped. Mend the cause, then run `vbackup recover`";

    private SwapJournal? _journal = Read(stateDirectory);

    public bool IsHalfDone => _journal is { Entered.Count: > 0 };

    public static string JournalFile(string stateDirectory) => Path.Join(stateDirectory, "restore.json");

    public static bool HasJournal(string stateDirectory) => Path.Exists(JournalFile(stateDirectory));

    /// <returns>Raw paths.</returns>
    public static List<string> HalfSwappedFolders(string stateDirectory) =>
        [.. (Read(stateDirectory)?.Entered ?? []).Select(folder => folder.Live)];

    public static void RequireNonePending(string stateDirectory)
    {
        if (HalfSwappedFolders(stateDirectory).Count > 0)
        {
            throw new BackupException("an interrupted restore has left this job's data half swapped. Run `vbackup recover` first.");
        }
    }

    /// <summary>Call this before the targets are created, and <see cref="RemoveNewTargetsAsync"/> on every way out.</summary>
    public void NoteNewTargets(NewTargets targets)
    {
        if (targets.Folders.Count + targets.Volumes.Count > 0)
        {
            Record(new SwapJournal(StateFile.Format, [], [], []) { NewTargets = targets });
        }
    }

    public void Begin(IReadOnlyList<WorkFolder> folders)
    {
        Record(new SwapJournal(StateFile.Format, [.. folders.Select(folder => folder.Root)], [], []) { NewTargets = _journal?.NewTargets });
        foreach (var folder in folders)
        {
            files.Of(folder.New).CreateDirectory(RawPath.From(folder.New));
        }
    }

    public void Commit(IReadOnlyList<SwapPlan> plans)
    {
        Prepare(plans);
        try
        {
            foreach (var move in _journal!.Moves)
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

            Settle(_journal with { NewTargets = null });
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
        if (_journal!.WorkFolders.FirstOrDefault(folder => !Exists(RawPath.From(folder))) is { } missing)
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
                Move(from, new RawPath(move.To + ".displaced"));
            }

            if (Exists(to) && !Exists(from))
            {
                Move(to, from);
            }
        }

        foreach (var folder in _journal.Entered)
        {
            CopyMetadata(new RawPath(folder.Old), new RawPath(folder.Live));
        }

        Settle(_journal);
    }

    /// <summary>Removes what was extracted and not used. That ends the journal, unless new targets are still to be removed.</summary>
    /// <returns>The folders that hold replaced data.</returns>
    public IReadOnlyList<string> CleanUp()
    {
        var kept = new List<string>();
        foreach (var folder in (_journal?.WorkFolders ?? []).Select(root => new WorkFolder(root)))
        {
            var (disk, root, old) = (files.Of(folder.Root), RawPath.From(folder.Root), RawPath.From(folder.Old));
            if (disk.Walk(old, _ => false).Any(entry => !entry.Status.IsDirectory))
            {
                disk.Names(root).FindAll(name => root / name != old).ForEach(name => disk.Delete(root / name));
                kept.Add(VolumePath.Shown(folder.Old));
            }
            else
            {
                disk.Delete(root);
            }
        }

        RecordOrEnd(_journal is null ? null : _journal with { WorkFolders = [] });
        return kept;
    }

    /// <summary>
    /// Removes the folders and volumes that were created for a swap that was never committed, if they are still empty.
    /// It has to be the last thing that a step does with volumes, because it removes the step's helper containers.
    /// </summary>
    /// <param name="connect">Makes a client for the engine at an address.</param>
    public async Task RemoveNewTargetsAsync(Func<string?, IContainerEngine> connect)
    {
        if (IsHalfDone || _journal?.NewTargets is not { } targets)
        {
            return;
        }

        var removed = new List<string?>();
        foreach (var volume in targets.Volumes)
        {
            await files.RemoveHelpersAsync();
            using var engine = connect(targets.Engine);
            if (await UnusedVolume.RemoveAsync(engine, volume))
            {
                removed.Add(volume);
            }
        }

        targets.RemoveEmptyFolders();

        // A later attempt to clean up a work folder in a removed volume would make Docker create that volume again.
        var remaining = _journal.WorkFolders.Where(folder => !removed.Contains(VolumePath.NameIn(folder)));
        RecordOrEnd(_journal with { NewTargets = null, WorkFolders = [.. remaining] });
    }

    /// <summary>Puts on disk all that a roll-back needs, before the first move.</summary>
    internal void Prepare(IReadOnlyList<SwapPlan> plans)
    {
        var entered = plans.SelectMany(plan => plan.Entered).Select(entry => entry.Folder).ToList();
        entered.ForEach(folder => files.Of(folder.Old).CreateDirectory(new RawPath(folder.Old)));
        entered.ForEach(folder => CopyMetadata(new RawPath(folder.Live), new RawPath(folder.Old)));
        FlushWorkFolders();
        Record(_journal! with { Moves = [.. plans.SelectMany(plan => plan.Moves)], Entered = entered });
    }

    private static SwapJournal? Read(string stateDirectory) => StateFile.Read(JournalFile(stateDirectory), StateJson.Default.SwapJournal);

    private bool Exists(RawPath path) => files.Of(path).Status(path) is not null;

    private void Move(RawPath from, RawPath to) => files.Of(from).Move(from, to);

    private void CopyMetadata(RawPath from, RawPath to) => files.Of(to).Apply(files.Of(from).ReadMetadata(from), to);

    /// <summary>From here on, the data stays as it is.</summary>
    private void Settle(SwapJournal journal)
    {
        FlushWorkFolders();
        Record(journal with { Moves = [], Entered = [] });
    }

    private void FlushWorkFolders()
    {
        foreach (var folder in _journal!.WorkFolders)
        {
            files.Of(folder).Flush(RawPath.From(folder));
        }
    }

    /// <summary>Deletes the journal if it names nothing that is left to clean up.</summary>
    private void RecordOrEnd(SwapJournal? journal)
    {
        if (journal is null or { NewTargets: null, WorkFolders.Count: 0 })
        {
            FileTree.Delete(JournalFile(stateDirectory));
            _journal = null;
        }
        else
        {
            Record(journal);
        }
    }

    private void Record(SwapJournal journal)
    {
        StateFile.Write(JournalFile(stateDirectory), journal, StateJson.Default.SwapJournal);
        _journal = journal;
    }
}
