using VBackup.Core.Contracts;
using VBackup.Core.Engine.Swapping;
using VBackup.Core.Model.Sources;
using VBackup.Core.Platform.Files;
using VBackup.Core.State.Undo;
using VBackup.Core.State.Undo.Entries;

namespace VBackup.Core.Engine.Restoring;

/// <summary>
/// A restore that knows no job and no container. It unpacks aside, and swaps the result into a folder.
/// </summary>
internal sealed class FolderRestore
{
    private readonly string _folder;
    private readonly List<string> _paths;
    private readonly bool _merge;

    /// <summary>Checks the target, and changes nothing. Throws if the folder may not be used.</summary>
    public FolderRestore(string folder, IReadOnlyList<string> paths, bool merge)
    {
        _folder = Paths.Real(folder);
        _paths = RestorePlanner.Normalize(paths);
        _merge = merge;
        Target = new RestoreTarget(new Source("", folder), _folder, RestorePlanner.HasEntries(_folder), _paths);
        if (Target.HoldsData && !merge)
        {
            throw RestorePlanner.NotEmpty(folder);
        }
    }

    public RestoreTarget Target { get; }

    /// <returns>The folders that hold replaced data.</returns>
    public async Task<IReadOnlyList<string>> RunAsync(Func<Extraction, Task> unpack, StepContext step, UndoLog undoLog)
    {
        if (NewTargets.MissingFolders([_folder]) is [_, ..] missing)
        {
            undoLog.Record(new NewTargets(missing, Volumes: [], Engine: null));
        }

        Directory.CreateDirectory(_folder);
        var work = WorkFolder.For(_folder, step.Clock.GetUtcNow());
        var swap = new Swap(undoLog, step.Files);
        swap.Begin([work]);
        await unpack(new Extraction(_paths, work.New));

        var live = new SourceView("", _folder, [Paths.LostAndFound])
            .Without(work.Root, step.Scratch.Common, undoLog.Owner);
        swap.Commit(
            [SwapPlan.Between(live, work, _paths, _merge, isExcluded: null)],
            beforeFinal: undoLog.RemoveAll<NewTargets>);
        return swap.CleanUp();
    }
}
