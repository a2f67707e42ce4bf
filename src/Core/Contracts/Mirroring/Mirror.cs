using VBackup.Core.Files;
using VBackup.Core.Mirroring;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.Tables;

namespace VBackup.Core.Contracts.Mirroring;

/// <summary>One job's files at a plain-file destination, and the index that lists them.</summary>
internal sealed class Mirror(IFileStore store, IMirrorCipher? cipher, string job, string place, StepContext step)
    : IAsyncDisposable
{
    // GnuPG 2.4 reads over 64 kB before it says anything of the key.
    private const int EnoughToTryAKey = 256 * 1024;

    public IFileStore Store => store;

    public string Place => place;

    /// <summary>The paths that all tables about this mirror share.</summary>
    public PathIds Ids { get; } = (store as IFolderStore)?.Ids ?? new PathIds();

    public MirrorTransfer Transfer => new(this, cipher, step);

    public string IndexName => MirrorNames.Index(job, Extension);

    /// <summary>The job's own entries, by their raw path.</summary>
    public EntryTable Entries => field ??= new(Ids);

    /// <summary>All files at the destination, foreign files included, by name.</summary>
    public FileTable Files => field ??= new(Ids);

    public bool HasIndex => Indexes.HasOwn;

    /// <summary>
    /// The raw paths of the files that the last sync could not send, and of which there is no older copy.
    /// </summary>
    public List<string> Unsent { get; set; } = [];

    /// <summary>Identifies the machine that wrote the index, or that is about to write it.</summary>
    public string Writer { get; set; } = "";

    public string Extension => cipher?.Extension ?? "";

    public string AdviceOnOtherIndex =>
        $"Give each job its own folder or, if this one was renamed, rename that file to {Path.GetFileName(IndexName)}";

    private StoredIndexes Indexes => field ??= new(this, cipher, step);

    public string NameOf(MirrorEntry entry) => entry.StoredName + Extension;

    /// <summary>The name that a file has at a destination that can hold it.</summary>
    public string OwnNameOf(MirrorEntry entry) => MirrorNames.Stored(entry.Path) + Extension;

    public MirrorEntry WithSubstituteName(MirrorEntry entry) =>
        entry with { StoredAs = MirrorNames.Substitute(job, entry.Path), SameAs = null };

    public StoredFile? FileOf(MirrorEntry entry) => entry.Status.IsFile ? Files.GetValueOrDefault(NameOf(entry)) : null;

    /// <summary>Whether the index or the file's size shows damage. The file is not read.</summary>
    public bool IsDamaged(MirrorEntry entry) =>
        entry.Damaged == true || (FileOf(entry) is { } file && file.Size != (entry.StoredSize ?? file.Size));

    /// <summary>The name of another job's index that lists this file, or null if there is none.</summary>
    public string? OtherIndexWith(string name) => Indexes.OtherWith(name);

    /// <param name="incoming">The raw paths of the entries in the sources.</param>
    /// <param name="mayBeOwn">
    /// Given a file's plain name, says whether the file may be adopted where there is no index.
    /// </param>
    public async Task LoadForSendingAsync(
        IEnumerable<string> incoming, Func<StoredFile, bool> mayBeOwn, CancellationToken cancel)
    {
        await ReadIndexesAsync(cancel);
        await ListFoldersOfAsync(Entries.Keys.Concat(incoming), cancel);

        // 2.x kept no index, and wrote only encrypted files into the top folder.
        if (!HasIndex && cipher is not null)
        {
            var top = Files.Values.Where(file => !file.Path.Contains('/'));
            await AdoptAsync(
                top.Where(file => mayBeOwn(file with { Path = Path.GetFileNameWithoutExtension(file.Path) })), cancel);
        }
    }

    /// <summary>
    /// Without an index, every file counts as the job's, so that losing the index does not lose the copy.
    /// </summary>
    /// <returns>The files that were passed over, because the key does not open them.</returns>
    public async Task<List<string>> LoadForReadingAsync(CancellationToken cancel)
    {
        await ReadIndexesAsync(cancel);
        if (HasIndex)
        {
            await ListFoldersOfAsync(Entries.Keys, cancel);
            return [];
        }

        await ListAsync(MirrorNames.IsData, cancel);
        return await AdoptAsync(Files.Values, cancel);
    }

    /// <summary>Adds the files of the folders that matter to <see cref="Files"/>.</summary>
    public async Task ListAsync(Func<string, bool> matters, CancellationToken cancel)
    {
        if (store is IFolderStore folders)
        {
            await folders.VisitAsync(matters, file => Files[file.Path] = file, cancel);
            return;
        }

        foreach (var file in await store.ListAsync(matters, cancel))
        {
            Files[file.Path] = file;
        }
    }

    /// <summary>Finds out what the destination now has under these names.</summary>
    public async Task ListAgainAsync(IEnumerable<string> names, CancellationToken cancel)
    {
        var folders = new HashSet<string>();
        foreach (var name in names)
        {
            Files.Remove(name);
            folders.UnionWith(Paths.Above(name));
        }

        await ListAsync(folders.Contains, cancel);
    }

    /// <inheritdoc cref="StoredIndexes.TryLoadAttributesAsync"/>
    public Task<bool> TryLoadAttributesAsync(CancellationToken cancel) => Indexes.TryLoadAttributesAsync(cancel);

    public Task SaveIndexAsync(CancellationToken cancel) => Indexes.SaveAsync(cancel);

    public async Task<bool> OpensAsync(string name, CancellationToken cancel)
    {
        if (cipher is null)
        {
            return true;
        }

        var start = new byte[EnoughToTryAKey];
        var length = 0;
        await store.ReadAsync(
            name,
            async (stored, token) => length = await stored.ReadAtLeastAsync(start, start.Length, false, token),
            cancel);
        return await cipher.OpensAsync(start[..length], cancel);
    }

    /// <summary>The names of the selected files that an earlier state of the index marks as pending.</summary>
    public IReadOnlySet<string> PendingIn(byte[] index, Func<MirrorEntry, bool> isSelected)
    {
        try
        {
            var entries = MirrorIndex.Read(index, IndexName).Entries;
            return entries.Where(entry => entry.Pending == true && isSelected(entry)).Select(NameOf).ToHashSet();
        }
        catch (InvalidDataException)
        {
            return new HashSet<string>();
        }
    }

    public ValueTask DisposeAsync() => store.DisposeAsync();

    private async Task ReadIndexesAsync(CancellationToken cancel)
    {
        Files.Clear();
        await ListAsync(folder => folder == Contracts.Store.MetadataFolder, cancel);
        await Indexes.ReadAsync(cancel);
    }

    /// <summary>
    /// Lists only the folders of these raw paths. The rest of the destination may be huge, or unreadable.
    /// </summary>
    private async Task ListFoldersOfAsync(IEnumerable<string> paths, CancellationToken cancel)
    {
        var folders = paths.Select(path => new RawPath(path).Parent().Bytes).Distinct()
            .Select(MirrorNames.Stored)
            .SelectMany(folder => Paths.Above(folder).Append(folder))
            .Append(Contracts.Store.MetadataFolder)
            .ToHashSet();
        Files.Clear();
        await ListAsync(
            folder => folders.Contains(folder) || Paths.Below(MirrorNames.SubstituteFolder, folder) is not null,
            cancel);
        FollowInterruptedMoves();
    }

    /// <summary>Finds the files that a sync had moved to their own names when it was cut off.</summary>
    private void FollowInterruptedMoves()
    {
        var moved = Entries.Values
            .Where(entry => entry is { StoredAs: not null, Pending: true, StoredSize: not null })
            .Where(entry => FileOf(entry) is null && OtherIndexWith(OwnNameOf(entry)) is null)
            .Where(entry => Files.GetValueOrDefault(OwnNameOf(entry))?.Size == entry.StoredSize)
            .ToList();
        moved.ForEach(entry => Entries[entry.Path] = entry with { StoredAs = null });
    }

    /// <summary>Adopts the files that no other job's index lists and that the job's key opens.</summary>
    /// <returns>The names of the files that the key does not open.</returns>
    private async Task<List<string>> AdoptAsync(IEnumerable<StoredFile> files, CancellationToken cancel)
    {
        var locked = new List<string>();
        foreach (var file in files.Where(file => MirrorNames.IsData(file.Path) && OtherIndexWith(file.Path) is null))
        {
            if (!file.Path.EndsWith(Extension, StringComparison.Ordinal))
            {
                continue;
            }

            var entry = MirrorEntry.Of(RawPath.From(file.Path[..^Extension.Length]), file);
            if (entry.IsSound && await OpensAsync(file.Path, cancel))
            {
                Entries[entry.Path] = entry;
            }
            else
            {
                locked.Add(file.Path);
            }
        }

        return locked;
    }
}
