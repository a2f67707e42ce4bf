using VBackup.Core.Platform.Files;

namespace VBackup.Core.Contracts.Mirroring;

/// <summary>Removes entries from a mirror, and keeps the index true wherever the sync is cut off.</summary>
internal sealed class MirrorDeleter(Mirror mirror, bool isStore, StepContext step)
{
    /// <returns>The number of files that the mirror no longer lists, without a store's metadata.</returns>
    public async Task<int> DeleteAsync(List<MirrorEntry> entries, CancellationToken cancel)
    {
        var listed = entries.FindAll(entry => mirror.FileOf(entry) is not null);
        var files = WithoutSharedFiles(listed);
        if (files.Count > 0)
        {
            files.ForEach(entry => mirror.Entries[entry.Path] = entry with { Pending = true });
            await mirror.SaveIndexAsync(cancel);
        }

        var ordered = isStore
            ? files.OrderByDescending(RepositoryLayout.StageOf).ThenBy(RepositoryLayout.PlaceInStage)
            : files.AsEnumerable();
        foreach (var name in ordered.Select(mirror.NameOf).Where(mirror.Files.ContainsKey))
        {
            step.Progress("deleting");
            await mirror.Store.DeleteAsync(name, cancel);
            mirror.Files.Remove(name);
        }

        entries.ForEach(entry => mirror.Entries.Remove(entry.Path));
        await mirror.SaveIndexAsync(cancel);
        return listed.Count(entry => !isStore || Paths.Below(Store.MetadataFolder, entry.Path) is null);
    }

    /// <summary>Leaves out the entries whose file another name of the same archive still needs.</summary>
    private List<MirrorEntry> WithoutSharedFiles(List<MirrorEntry> leaving)
    {
        if (leaving.Count == 0)
        {
            return leaving;
        }

        var paths = leaving.Select(entry => entry.Path).ToHashSet();
        var names = leaving.Select(entry => entry.StoredName).ToHashSet();
        var needed = mirror.Entries.Values
            .Where(entry => entry.Status.IsFile && !paths.Contains(entry.Path))
            .Select(entry => entry.StoredName)
            .Where(names.Contains)
            .ToHashSet();
        return leaving.FindAll(entry => !needed.Contains(entry.StoredName));
    }
}
