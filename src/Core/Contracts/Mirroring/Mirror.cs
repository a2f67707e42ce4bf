using VBackup.Core.Files;
using VBackup.Core.Mirroring;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Files;
using VBackup.Core.Tools;

namespace VBackup.Core.Contracts.Mirroring;

/// <summary>One job's files at a plain-file destination, and the index that lists them.</summary>
internal sealed class Mirror(IFileStore store, IMirrorCipher? cipher, string job, string place, StepContext step)
    : IAsyncDisposable
{
    // GnuPG 2.4 reads over 64 kB before it says anything of the key.
    private const int EnoughToTryAKey = 256 * 1024;

    private readonly Dictionary<string, string> _indexByForeignName = [];
    private readonly EncryptedAttributes? _attributes = cipher is null ? null : new(cipher);
    private string? _savedIndexHash;
    private Func<string, bool> _isFolderOfInterest = folder => folder == Contracts.Store.MetadataFolder;

    public IFileStore Store => store;

    public string Place => place;

    public MirrorTransfer Transfer => new(this, cipher, step);

    public string IndexName => MirrorNames.Index(job, Extension);

    /// <summary>The job's own entries, by their raw path.</summary>
    public Dictionary<string, MirrorEntry> Entries { get; } = [];

    /// <summary>All files at the destination, foreign files included, by name.</summary>
    public Dictionary<string, StoredFile> Files { get; private set; } = [];

    public bool HasIndex { get; private set; }

    /// <summary>
    /// The raw paths of the files that the last sync could not send, and of which there is no older copy.
    /// </summary>
    public List<string> Unsent { get; set; } = [];

    /// <summary>Identifies the machine that wrote the index, or that is about to write it.</summary>
    public string Writer { get; set; } = "";

    public string Extension => cipher?.Extension ?? "";

    public string AdviceOnOtherIndex =>
        $"Give each job its own folder or, if this one was renamed, rename that file to {Path.GetFileName(IndexName)}";

    public string NameOf(MirrorEntry entry) =>
        entry.StoredAs is null ? OwnNameOf(entry) : entry.StoredAs + Extension;

    /// <summary>The name that a file has at a destination that can hold it.</summary>
    public string OwnNameOf(MirrorEntry entry) => MirrorNames.Stored(entry.Path) + Extension;

    public MirrorEntry WithSubstituteName(MirrorEntry entry) =>
        entry with { StoredAs = MirrorNames.Substitute(job, entry.Path) };

    public StoredFile? FileOf(MirrorEntry entry) => entry.Status.IsFile ? Files.GetValueOrDefault(NameOf(entry)) : null;

    /// <summary>Whether the index or the file's size shows damage. The file is not read.</summary>
    public bool IsDamaged(MirrorEntry entry) =>
        entry.Damaged == true || (FileOf(entry) is { } file && file.Size != (entry.StoredSize ?? file.Size));

    /// <summary>The name of another job's index that lists this file, or null if there is none.</summary>
    public string? OtherIndexWith(string name) => _indexByForeignName.GetValueOrDefault(name);

    /// <param name="mayBeOwn">
    /// Given a file's plain name, says whether the file may be adopted where there is no index.
    /// </param>
    public async Task LoadForSendingAsync(
        IEnumerable<MirrorEntry> incoming, Func<StoredFile, bool> mayBeOwn, CancellationToken cancel)
    {
        await ReadIndexesAsync(cancel);
        await ListFoldersOfAsync(Entries.Values.Concat(incoming), cancel);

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
            await ListFoldersOfAsync(Entries.Values, cancel);
            return [];
        }

        _isFolderOfInterest = MirrorNames.IsData;
        await ListAsync(cancel);
        return await AdoptAsync(Files.Values, cancel);
    }

    public async Task ListAsync(CancellationToken cancel) =>
        Files = (await store.ListAsync(_isFolderOfInterest, cancel)).ToDictionary(file => file.Path);

    /// <summary>Completes the entries of an encrypted mirror with their extended attributes.</summary>
    /// <returns>False if those are damaged, or the key does not open them.</returns>
    public async Task<bool> TryLoadAttributesAsync(CancellationToken cancel) =>
        _attributes is null || await _attributes.TryDecryptAsync(Entries, cancel);

    public async Task SaveIndexAsync(CancellationToken cancel)
    {
        var index = MirrorIndex.Of(Writer, Entries.Values, Unsent);
        index = _attributes is null ? index : await _attributes.EncryptAsync(index, cancel);
        (long Size, string Sha256) found = (0, "");
        Pump measure = async (json, token) =>
            found = await new StreamMeter(null, _ => { }).CopyAsync(json, Stream.Null, token);
        await Pumps.ConnectAsync(index.WriteAsync, measure, cancel);
        if (found.Sha256 != _savedIndexHash)
        {
            await store.WriteAsync(IndexName, found.Size, index.WriteAsync, cancel);
            _savedIndexHash = found.Sha256;
        }
    }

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

    /// <summary>
    /// Lists only the folders of these entries. The rest of the destination may be huge, or unreadable.
    /// </summary>
    private async Task ListFoldersOfAsync(IEnumerable<MirrorEntry> entries, CancellationToken cancel)
    {
        var folders = entries.Select(OwnNameOf).Append(IndexName).SelectMany(Paths.Above).ToHashSet();
        _isFolderOfInterest = folder =>
            folders.Contains(folder) || Paths.Below(MirrorNames.SubstituteFolder, folder) is not null;
        await ListAsync(cancel);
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

    private async Task ReadIndexesAsync(CancellationToken cancel)
    {
        await ListAsync(cancel);
        foreach (var name in Files.Keys.Where(name => MirrorNames.ExtensionOfIndex(name) is not null))
        {
            using var json = new MemoryStream();
            await store.ReadAsync(name, (stored, token) => stored.CopyToAsync(json, token), cancel);
            try
            {
                var index = MirrorIndex.Read(json.GetBuffer().AsSpan(0, (int)json.Length), name);
                if (name == IndexName)
                {
                    json.Position = 0;
                    HasIndex = true;
                    Writer = index.Writer;
                    Unsent = index.Unsent;
                    _attributes?.Block = index.EncryptedAttributes;
                    _savedIndexHash = await Fingerprint.OfContentAsync(json, cancel);
                    foreach (var entry in index.Entries)
                    {
                        Entries[entry.Path] = entry;
                    }
                }
                else
                {
                    foreach (var entry in index.Entries.FindAll(entry => entry.Status.IsFile))
                    {
                        var stored = entry.StoredAs ?? MirrorNames.Stored(entry.Path);
                        _indexByForeignName[stored + MirrorNames.ExtensionOfIndex(name)] = name;
                    }
                }
            }
            catch (InvalidDataException error)
            {
                step.Warn($"in {place}, {error.Message} It counts as absent");
            }
        }
    }
}
