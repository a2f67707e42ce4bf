using VBackup.Core.Contracts.Syncs;
using VBackup.Core.Files;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.Tables;
using VBackup.Core.Repositories;

namespace VBackup.Core.Contracts.Mirroring;

/// <summary>
/// Brings a mirror up to date: claims the names in the index, sends, and only then deletes.
/// Wherever the sync is cut off, the index still tells the job's files from foreign ones.
/// </summary>
internal sealed class MirrorUpdate(Mirror mirror, SyncRequest request, StepContext step)
{
    private const int NamesPerCleanUp = 50_000;

    public async Task<SyncSummary> RunAsync(CancellationToken cancel)
    {
        var local = LocalTable.Scan(request, mirror.Ids, step, cancel);
        await mirror.LoadForSendingAsync(
            local.Keys,
            file => request.IsOwnBackup?.Invoke(file) != false || local.ContainsKey(RawPath.From(file.Path).Bytes),
            cancel);
        if (!request.MayCreate && !mirror.Files.ContainsKey(mirror.IndexName) && mirror.Entries.Count == 0)
        {
            var hasFiles = local.Values.Any(item => mirror.FileOf(item.Entry) is not null);
            throw hasFiles ? IndexIsLost() : SyncRequest.Vanished(mirror.Place);
        }

        // A single file of this repository would be enough to ruin another job's repository.
        if (request.IsRepository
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
        var sender = new MirrorSender(mirror, local, guard, request, step);
        var deleter = new MirrorDeleter(mirror, request.Subject.IsStore, step);
        var caseChanges = new CaseChanges(mirror, step);

        // Attributes that do not open are replaced by those of the sources.
        await mirror.TryLoadAttributesAsync(cancel);
        var resumable = await DiscardUnfinishedAsync(local, cancel);
        await MakePrivateAsync(cancel);
        await caseChanges.MarkOverwrittenAsync(cancel);
        var unchanged = await FindUnchangedAsync(local, cancel);
        await ClearTheWayAsync(local, guard, deleter, cancel);
        await sender.SendAsync(EnterUnchanged(local, unchanged), cancel);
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
        if (!spared && request.IsRepository)
        {
            spared = !await TryAddUnlistedAsync(surplus, cancel);
        }

        var deleted = spared ? 0 : await deleter.DeleteAsync(surplus, cancel);
        await caseChanges.TakeFreedNamesAsync(spared ? [] : surplus, cancel);
        return new SyncSummary(mirror.Place, sender.Bytes, deleted, spared);
    }

    private BackupException IndexIsLost() =>
        new(
            $"{mirror.IndexName}, the list of this job's files, is missing in {mirror.Place}. "
            + "To compare the files there and list them anew, pass --accept-changes once.")
        {
            IsFinal = true,
        };

    /// <summary>Gives the index the present metadata of all entries that need not be sent.</summary>
    /// <returns>The paths of the other entries.</returns>
    private PathSet EnterUnchanged(LocalTable local, PathSet unchanged)
    {
        var changed = new PathSet(mirror.Ids);
        foreach (var (entry, _) in local.Values)
        {
            if (entry.Status.IsFile && !unchanged.Contains(entry.Path))
            {
                changed.Add(entry.Path);
                continue;
            }

            var known = mirror.Entries.GetValueOrDefault(entry.Path);
            var present = entry.Status.IsFile ? entry.Replacing(known!) : entry;
            mirror.Entries[entry.Path] = present.SharingAttributesWith(known);
        }

        return changed;
    }

    /// <summary>Removes what interrupted uploads have left, unless this sync may continue them.</summary>
    /// <returns>The names of the files whose remains were kept.</returns>
    private async Task<HashSet<string>> DiscardUnfinishedAsync(LocalTable local, CancellationToken cancel)
    {
        var pending = mirror.Entries.Values.Where(entry => entry.Pending == true);
        var resumable = pending
            .Where(entry => local.GetValueOrDefault(entry.Path) is { } item && mirror.Transfer.IsResumable(item.Entry))
            .Select(mirror.NameOf)
            .ToHashSet();
        var useless = pending.Select(mirror.NameOf).Where(name => !resumable.Contains(name)).Append(mirror.IndexName);
        foreach (var names in useless.Chunk(NamesPerCleanUp))
        {
            await mirror.Store.DiscardUnfinishedAsync(names.ToHashSet(), cancel);
        }

        return resumable;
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

    private async Task<PathSet> FindUnchangedAsync(LocalTable local, CancellationToken cancel)
    {
        var unchanged = new PathSet(mirror.Ids);
        foreach (var item in local.Values)
        {
            if (await IsUnchangedAsync(item, cancel))
            {
                unchanged.Add(item.Entry.Path);
            }
        }

        var sample = unchanged.Select(path => mirror.Entries[path]).FirstOrDefault();
        if (sample is null || await mirror.OpensAsync(mirror.NameOf(sample), cancel))
        {
            return unchanged;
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

        return new PathSet(mirror.Ids);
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
        LocalTable local, OverwriteGuard guard, MirrorDeleter deleter, CancellationToken cancel)
    {
        var displaced = mirror.Entries.Values.Where(IsDisplaced).ToList();
        foreach (var entry in displaced.Where(entry => !request.MayDelete && mirror.FileOf(entry) is not null))
        {
            await guard.SetAsideAsync(mirror.NameOf(entry), cancel);
        }

        if (displaced.Count > 0)
        {
            await deleter.DeleteAsync(displaced, cancel);
        }

        bool IsDisplaced(MirrorEntry entry) => local.GetValueOrDefault(entry.Path)?.Entry.Status is { } now
            ? (now.IsFile, now.IsDirectory) != (entry.Status.IsFile, entry.Status.IsDirectory)
            : Paths.Above(entry.Path)
                .Any(folder => local.GetValueOrDefault(folder) is { Entry.Status.IsDirectory: false });
    }

    /// <summary>
    /// When packs of restic are to be deleted, adds the index files and packs that no sync has listed. Such an index
    /// file would lead restic to a deleted pack, and the snapshots of the store need none of them.
    /// </summary>
    /// <returns>False if nothing may be deleted, because the copy has snapshots that the store does not know.</returns>
    private async Task<bool> TryAddUnlistedAsync(List<MirrorEntry> surplus, CancellationToken cancel)
    {
        if (!surplus.Exists(RepositoryLayout.IsPack))
        {
            return true;
        }

        var unlisted = await UnlistedResticFiles.FindAsync(mirror, cancel);
        if (unlisted.FindAll(entry => RepositoryLayout.IsSnapshot(entry.Path)) is [_, ..] snapshots)
        {
            step.Warn(
                $"nothing was deleted in {mirror.Place}, because it holds snapshots that the store lacks. "
                + $"If you do not need them, delete these files there: {Words.Some(snapshots.Select(mirror.NameOf))}");
            return false;
        }

        surplus.AddRange(unlisted);
        return true;
    }

    /// <summary>
    /// The entries that the sources no longer have.
    /// Paths that were withheld from this sync, such as a damaged archive, do not count.
    /// </summary>
    private List<MirrorEntry> Surplus(LocalTable local)
    {
        var withheld = request.Subject.Sources
            .SelectMany(source => source.OwnPaths.Select(path => RawPath.From(Path.Join(source.Name, path)).Bytes))
            .ToList();
        var missing = mirror.Entries.Keys
            .Where(path => !local.ContainsKey(path) && !withheld.Exists(own => Paths.Below(own, path) is not null))
            .Select(path => mirror.Entries[path])
            .ToList();
        var mayBeLost = request.IsRepository ? RepositoryLayout.MayBeLost(missing) : [];

        // A pending file was never sent, or an earlier sync has begun to delete it.
        return [.. missing.Except(mayBeLost.Where(entry => entry.Pending != true && mirror.FileOf(entry) is not null))];
    }
}
