using VBackup.Core.Contracts;
using VBackup.Core.Files;
using VBackup.Core.Jobs;

namespace VBackup.Core.Restoring;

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

    /// <returns>The folders that hold replaced data.</returns>
    public async Task<IReadOnlyList<string>> RunAsync(Func<Extraction, Task> unpack, StepContext step)
    {
        var isNew = !Directory.Exists(Folder);
        Directory.CreateDirectory(Folder);
        var (work, swap) = (WorkFolder.For(Folder, DateTimeOffset.Now), new Swap(step.Scratch.NewDirectory("journal"), step.Files));
        try
        {
            swap.Begin([work]);
            await unpack(new Extraction(_paths, work.New));
            var live = new SourceView("", Folder, [Paths.LostAndFound]).Without(work.Root, step.Scratch.Common);
            swap.Commit([SwapPlan.Between(live, work, _paths, _merge, isExcluded: null)]);
        }
        catch
        {
            if (!swap.IsHalfDone && swap.CleanUp() is [] && isNew)
            {
                _ = Libc.Remove(RawPath.From(Folder).ToNative());
            }

            throw;
        }

        return swap.CleanUp();
    }
}
