using VBackup.Core.Contracts.Syncs;
using VBackup.Core.Files;
using VBackup.Core.Platform.Files;
using VBackup.Core.Repositories;

namespace VBackup.Core.Contracts.Mirroring;

/// <summary>
/// Brings a mirror up to date: claims the names in the index, sends, and only then deletes.
/// Wherever the sync is cut off, the index still tells the job's files from foreign ones.
/// </summary>
internal sealed class MirrorUpdate(Mirror mirror, SyncRequest request, StepContext step)
{
    public async Task<SyncSummary> RunAsync(CancellationToken cancel)
    {
        var local = LocalEntry.Scan(request.Subject, step, cancel);
        await mirror.LoadForSendingAsync(
            local.Values.Select(item => item.Entry),
            file => request.IsOwnBackup?.Invoke(file) != false || local.ContainsKey(RawPath.From(file.Path).Bytes),
            cancel);
        if (!request.MayCreate && !mirror.Files.ContainsKey(mirror.IndexName) && mirror.Entries.Count == 0)
        {
            throw SyncRequest.Vanished(mirror.Place);
        }

        // A single file of this repository would be enough to ruin another job's repository.
        if (request is { Subject.IsStore: true, IsOwnBackup: null }
            && mirror.OtherIndexWith(RepositoryBackup.IdentityFile + mirror.Extension) is { } index)
        {
            throw new BackupException(
                $"{mirror.Place} holds another job's repository, as {index} says. {mirror.AdviceOnOtherIndex}")
            {
                IsFinal = true,
            };
        }

        var isShared = request is { MayDelete: true, AcceptsChanges: false, TakesOver: false }
            && mirror.HasIndex && mirror.Writer != request.Writer;
        if (isShared)
        {
            step.Warn(
                $"a job of this name on another machine has synced to {mirror.Place}. "
                + "Give each a folder of its own, then pass --accept-changes once");
            request = request with { MayDelete = false };
        }

        // If two machines write to this folder, the index names neither as its writer. Then neither of them deletes
        // files there, even if this sync fails.
        mirror.Writer = isShared ? "several" : request.Writer;
        step.Progress("preparing the copy");
        var guard = new OverwriteGuard(mirror, request, step);
        var sender = new MirrorSender(mirror, guard, request, step);
        var caseChanges = new CaseChanges(mirror, step);

        // Attributes that do not open are replaced by those of the sources.
        await mirror.TryLoadAttributesAsync(cancel);
        var resumable = await DiscardUnfinishedAsync(local, cancel);
        await MakePrivateAsync(cancel);
        await caseChanges.MarkOverwrittenAsync(cancel);
        var unchanged = await FindUnchangedAsync(local, cancel);
        await ClearTheWayAsync(local, guard, cancel);
        var entries = local.Values.Select(item => item.Entry);
        foreach (var entry in entries.Where(entry => !entry.Status.IsFile || unchanged.Contains(entry.Path)))
        {
            var known = entry.Status.IsFile ? mirror.Entries[entry.Path] : null;
            mirror.Entries[entry.Path] = entry with
            {
                Sha256 = known?.Sha256,
                StoredSize = known?.StoredSize,
                StoredAs = known?.StoredAs,
            };
        }

        var changed = local.Values.Where(item => item.Entry.Status.IsFile && !unchanged.Contains(item.Entry.Path));

        // Files are sent oldest first, so that the copy of a repository is usable wherever the sync is cut off.
        await sender.SendAsync(
            [.. changed.OrderBy(item => DependencyRank(item.Entry)).ThenBy(item => item.Entry.Status.Modified)],
            cancel);
        if (resumable.Count > 0)
        {
            await mirror.Store.DiscardUnfinishedAsync(resumable, cancel);
        }

        if (mirror.Store is IFolderStore { RefusesModes: true })
        {
            RefusedModes.WarnOnce(request.Subject, mirror.Place, step);
        }

        sender.ReportProblems();

        var surplus = Surplus(local);
        var spared = surplus.Exists(entry => entry.Status.IsLink || mirror.FileOf(entry) is not null)
            && (!request.MayDelete || (request.Subject.IsStore && await step.PostponesPruningAsync(cancel)));
        var deleted = spared ? 0 : await DeleteAsync(surplus, cancel);
        await caseChanges.TakeFreedNamesAsync(spared ? [] : surplus, cancel);
        return new SyncSummary(mirror.Place, sender.Bytes, deleted, spared);
    }

    /// <summary>
    /// In a restic repository, a snapshot needs the index, and the index needs the data. The files' ages do not show
    /// that, because a prune rewrites the index. Files of a higher rank are sent later, and deleted earlier.
    /// </summary>
    private int DependencyRank(MirrorEntry entry) => (request.Subject.IsStore, entry.Path.Split('/')) switch
    {
        (true, ["snapshots", _]) => 2,
        (true, ["index", _]) => 1,
        _ => 0,
    };

    /// <summary>Removes what interrupted uploads have left, unless this sync may continue them.</summary>
    /// <returns>The names of the files whose remains were kept.</returns>
    private async Task<HashSet<string>> DiscardUnfinishedAsync(
        Dictionary<string, LocalEntry> local, CancellationToken cancel)
    {
        var byResumable = mirror.Entries.Values.Where(entry => entry.Pending == true).ToLookup(
            entry => local.TryGetValue(entry.Path, out var item) && mirror.Transfer.IsResumable(item.Entry),
            mirror.NameOf);
        await mirror.Store.DiscardUnfinishedAsync(byResumable[false].Append(mirror.IndexName).ToHashSet(), cancel);
        return [.. byResumable[true]];
    }

    private async Task MakePrivateAsync(CancellationToken cancel)
    {
        var own = mirror.Entries.Values.Where(entry => mirror.FileOf(entry) is not null).Select(mirror.NameOf)
            .Concat(mirror.HasIndex ? [mirror.IndexName] : []);
        if (mirror.Store is IFolderStore store)
        {
            await store.MakePrivateAsync(own, cancel);
        }
    }

    private async Task<HashSet<string>> FindUnchangedAsync(
        Dictionary<string, LocalEntry> local, CancellationToken cancel)
    {
        var unchanged = new List<MirrorEntry>();
        foreach (var item in local.Values)
        {
            if (await IsUnchangedAsync(item, cancel))
            {
                unchanged.Add(mirror.Entries[item.Entry.Path]);
            }
        }

        if (unchanged is not [var sample, ..] || await mirror.OpensAsync(mirror.NameOf(sample), cancel))
        {
            return [.. unchanged.Select(entry => entry.Path)];
        }

        if (!request.AcceptsChanges)
        {
            throw new BackupException(
                $"the encryption_key does not open {mirror.NameOf(sample)} in {mirror.Place}. "
                + "If you changed the key, pass --accept-changes once to send everything anew.")
            {
                IsFinal = true,
            };
        }

        return [];
    }

    private async Task<bool> IsUnchangedAsync(LocalEntry item, CancellationToken cancel)
    {
        var entry = item.Entry;
        if (mirror.Entries.GetValueOrDefault(entry.Path) is not { Pending: null, Status.IsFile: true } known
            || mirror.FileOf(known) is null
            || mirror.IsDamaged(known))
        {
            return false;
        }

        // Of a file that 2.x sent, only the time of sending is known.
        if (!mirror.HasIndex)
        {
            return entry.Changed < known.Status.Modified;
        }

        // Some programs rewrite a file and put its time back. In a store, pruning a hard link would look the same.
        return known.HasContentOf(entry)
            && (request.Subject.IsStore || known.Changed == entry.Changed
                || known.Sha256 == await item.HashAsync(cancel));
    }

    /// <summary>
    /// Deletes the files that have become folders, and the reverse. This cannot wait until the end of the sync.
    /// </summary>
    private async Task ClearTheWayAsync(
        Dictionary<string, LocalEntry> local, OverwriteGuard guard, CancellationToken cancel)
    {
        var displaced = mirror.Entries.Values.Where(IsDisplaced).ToList();
        foreach (var entry in displaced.Where(entry => !request.MayDelete && mirror.FileOf(entry) is not null))
        {
            await guard.SetAsideAsync(mirror.NameOf(entry), cancel);
        }

        if (displaced.Count > 0)
        {
            await DeleteAsync(displaced, cancel);
        }

        bool IsDisplaced(MirrorEntry entry) =>
            (local.GetValueOrDefault(entry.Path)?.Entry.Status is { } now
                && (now.IsFile, now.IsDirectory) != (entry.Status.IsFile, entry.Status.IsDirectory))
            || Paths.Above(entry.Path)
                .Any(folder => local.GetValueOrDefault(folder) is { Entry.Status.IsDirectory: false });
    }

    /// <summary>
    /// The entries that the sources no longer have.
    /// Paths that were withheld from this sync, such as a damaged archive, do not count.
    /// </summary>
    private List<MirrorEntry> Surplus(Dictionary<string, LocalEntry> local)
    {
        var withheld = request.Subject.Sources
            .SelectMany(source => source.OwnPaths.Select(path => RawPath.From(Path.Join(source.Name, path)).Bytes))
            .ToList();
        return
        [
            .. mirror.Entries.Values.Where(
                entry => !local.ContainsKey(entry.Path)
                    && !withheld.Exists(path => Paths.Below(path, entry.Path) is not null)),
        ];
    }

    private async Task<int> DeleteAsync(List<MirrorEntry> entries, CancellationToken cancel)
    {
        var files = entries.FindAll(entry => mirror.FileOf(entry) is not null);
        if (files.Count > 0)
        {
            foreach (var entry in files)
            {
                mirror.Entries[entry.Path] = entry with { Pending = true };
            }

            await mirror.SaveIndexAsync(cancel);
        }

        foreach (var name in files.OrderByDescending(DependencyRank).Select(mirror.NameOf))
        {
            step.Progress("deleting");
            await mirror.Store.DeleteAsync(name, cancel);
            mirror.Files.Remove(name);
        }

        foreach (var entry in entries)
        {
            mirror.Entries.Remove(entry.Path);
        }

        await mirror.SaveIndexAsync(cancel);
        return files.Count(entry => !request.Subject.IsStore || Paths.Below(Store.MetadataFolder, entry.Path) is null);
    }
}
