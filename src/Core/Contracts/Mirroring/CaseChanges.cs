using VBackup.Core.Files;

namespace VBackup.Core.Contracts.Mirroring;

/// <summary>Deals with the paths that a destination which ignores letter case takes for the same.</summary>
internal sealed class CaseChanges(Mirror mirror, StepContext step)
{
    /// <summary>
    /// How long to wait until a name is free. FUSE and SMB mounts remember for a second that a name led to a file,
    /// even if that file was deleted under another spelling.
    /// </summary>
    public static readonly TimeSpan TimeToForget = TimeSpan.FromSeconds(1.5);

    /// <summary>
    /// Finds the files that a namesake has overwritten, as vbackup 3.0.0 let happen. The index then lists both, and
    /// the destination has one name, with the content of either.
    /// </summary>
    public async Task MarkOverwrittenAsync(CancellationToken cancel)
    {
        var files = mirror.Entries.Values.Where(entry => entry is { Status.IsFile: true, StoredAs: null });

        // A pending file without a checksum was never sent. After an interruption, most files may be such.
        var missing = files.Where(entry => entry is not { Pending: true, Sha256: null } && mirror.FileOf(entry) is null)
            .Select(Folded)
            .ToHashSet();
        if (missing.Count == 0)
        {
            return;
        }

        foreach (var entry in files.Where(entry => mirror.FileOf(entry) is not null && missing.Contains(Folded(entry))))
        {
            if (await mirror.Transfer.WasAlteredAsync(entry, cancel))
            {
                mirror.Entries[entry.Path] = entry with { Damaged = true };
            }
        }
    }

    /// <summary>
    /// Gives files their own names once their namesakes are deleted. Deleting comes after sending, so a file whose
    /// path has only changed its case has been sent under a substitute name.
    /// </summary>
    public async Task TakeFreedNamesAsync(List<MirrorEntry> deleted, CancellationToken cancel)
    {
        var freed = deleted.Where(entry => entry is { Status.IsFile: true, StoredAs: null }).Select(Folded).ToHashSet();
        if (freed.Count == 0)
        {
            return;
        }

        var waiting = mirror.Entries.Values
            .Where(entry => entry.StoredAs is not null && freed.Contains(Folded(entry)))
            .Where(entry => mirror.FileOf(entry) is not null && !mirror.Files.ContainsKey(mirror.OwnNameOf(entry)))
            .ToList();
        if (waiting.Count == 0 || mirror.Store is not IFolderStore store)
        {
            return;
        }

        waiting.ForEach(entry => mirror.Entries[entry.Path] = entry with { Pending = true });
        await mirror.SaveIndexAsync(cancel);
        if (await MoveAsync(store, waiting, cancel) is [_, ..] refused)
        {
            await Task.Delay(TimeToForget, cancel);
            (await MoveAsync(store, refused, cancel)).ForEach(entry => mirror.Entries[entry.Path] = entry);
        }

        await mirror.SaveIndexAsync(cancel);
    }

    /// <returns>The files whose own names were refused.</returns>
    private async Task<List<MirrorEntry>> MoveAsync(
        IFolderStore store, List<MirrorEntry> entries, CancellationToken cancel)
    {
        var refused = new List<MirrorEntry>();
        foreach (var entry in entries)
        {
            step.Progress("renaming");
            try
            {
                await store.MoveAsync(mirror.NameOf(entry), mirror.OwnNameOf(entry), cancel);
                mirror.Entries[entry.Path] = entry with { StoredAs = null };
            }
            catch (NameRefusedException)
            {
                refused.Add(entry);
            }
        }

        return refused;
    }

    private static string Folded(MirrorEntry entry) => MirrorNames.Folded(new RawPath(entry.Path));
}
