using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Containers;
using VBackup.Core.Engine.Swapping;
using VBackup.Core.Model.Sources;
using VBackup.Core.Platform.Files;
using VBackup.Core.State.Undo;

namespace VBackup.Core.Engine.Restoring;

/// <summary>A restore that knows no job and no container: it unpacks aside, and swaps the result into a folder.</summary>
internal sealed class FolderRestore
{
    private readonly List<string> _paths;
    private readonly bool _merge;

    /// <summary>Changes nothing, and throws if the folder may not be used.</summary>
    public FolderRestore(string folder, IReadOnlyList<string> paths, bool merge)
    {
        (Folder, _paths, _merge) = (Paths.Real(folder), RestorePlanner.Normalize(paths), merge);
        Target = new RestoreTarget(new Source("", folder), Folder, RestorePlanner.HoldsEntries(Folder), _paths);
        if (Target.HoldsData && !merge)
        {
            throw RestorePlanner.NotEmpty(folder);
        }
    }

    public RestoreTarget Target { get; }

    private string Folder { get; }

    /// <param name="journalFolder">Where a recovery looks for the journal if this process is killed.</param>
    /// <returns>The folders that hold replaced data.</returns>
    public async Task<IReadOnlyList<string>> RunAsync(
        Func<Extraction, Task> unpack, string journalFolder, Func<string?, IContainerEngine> connect, StepContext step)
    {
        var swap = new Swap(journalFolder, step.Files);
        swap.NoteNewTargets(new NewTargets(NewTargets.MissingFolders([Folder]), Volumes: [], Engine: null));
        try
        {
            Directory.CreateDirectory(Folder);
            var work = WorkFolder.For(Folder, DateTimeOffset.Now);
            swap.Begin([work]);
            await unpack(new Extraction(_paths, work.New));
            var live = new SourceView("", Folder, [Paths.LostAndFound]).Without(work.Root, step.Scratch.Common, journalFolder);
            swap.Commit([SwapPlan.Between(live, work, _paths, _merge, isExcluded: null)]);
        }
        catch
        {
            if (!swap.IsHalfDone)
            {
                swap.CleanUp();
                await swap.RemoveNewTargetsAsync(connect);
            }

            throw;
        }

        return swap.CleanUp();
    }
}
