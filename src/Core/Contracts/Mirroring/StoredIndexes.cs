using VBackup.Core.Platform.JsonFiles;
using VBackup.Core.Platform.Tables;

namespace VBackup.Core.Contracts.Mirroring;

/// <summary>Loads and saves a mirror's own index, and knows what the indexes of other jobs there list.</summary>
internal sealed class StoredIndexes(Mirror mirror, IMirrorCipher? cipher, StepContext step)
{
    private readonly List<(string Index, PathSet Names)> _others = [];
    private readonly EncryptedAttributes? _attributes = cipher is null ? null : new(cipher);

    // What the destination has: the index without its entries, and the version of their table.
    private (MirrorIndex Head, long Version)? _saved;

    public bool HasOwn { get; private set; }

    private EntryTable Entries => mirror.Entries;

    public string? OtherWith(string name) => _others.FindLast(other => other.Names.Contains(name)).Index;

    /// <summary>Reads the indexes among the mirror's listed files.</summary>
    public async Task ReadAsync(CancellationToken cancel)
    {
        foreach (var name in mirror.Files.Keys.Where(name => MirrorNames.ExtensionOfIndex(name) is not null).ToList())
        {
            try
            {
                await (name == mirror.IndexName ? ReadOwnAsync(cancel) : ReadOtherAsync(name, cancel));
            }
            catch (InvalidDataException error)
            {
                step.Warn($"in {mirror.Place}, {error.Message} It counts as absent");
            }
        }
    }

    /// <summary>Completes the entries of an encrypted mirror with their extended attributes.</summary>
    /// <returns>False if those are damaged, or the key does not open them.</returns>
    public async Task<bool> TryLoadAttributesAsync(CancellationToken cancel)
    {
        var wasSaved = _saved?.Version == Entries.Version;
        var isOpened = _attributes is null || await _attributes.TryDecryptAsync(Entries, cancel);
        if (wasSaved)
        {
            _saved = (_saved!.Value.Head, Entries.Version);
        }

        return isOpened;
    }

    /// <summary>Writes the job's index, unless the destination has it as it is.</summary>
    public async Task SaveAsync(CancellationToken cancel)
    {
        await (_attributes?.EncryptAsync(Entries, cancel) ?? Task.CompletedTask);
        var head = new MirrorIndex(StateFile.Format, mirror.Writer, [], [.. mirror.Unsent])
        {
            EncryptedAttributes = _attributes?.Block,
        };
        if (_saved is { } saved && saved.Version == Entries.Version && saved.Head.HasHeadOf(head))
        {
            return;
        }

        var entries = Entries.Values.Select(entry => cipher is null ? entry : entry with { Attributes = null });
        await IndexFile.WriteAsync(mirror.Store, mirror.IndexName, head, entries, cancel);
        _saved = (head, Entries.Version);
    }

    private async Task ReadOwnAsync(CancellationToken cancel)
    {
        try
        {
            var head = await IndexFile.ReadAsync(
                mirror.Store, mirror.IndexName, entry => Entries[entry.Path] = entry, cancel);
            HasOwn = true;
            mirror.Writer = head.Writer;
            mirror.Unsent = [.. head.Unsent];
            _attributes?.Block = head.EncryptedAttributes;
            _saved = (head, Entries.Version);
        }
        catch (InvalidDataException)
        {
            Entries.Clear();
            throw;
        }
    }

    private async Task ReadOtherAsync(string index, CancellationToken cancel)
    {
        var names = new PathSet(mirror.Ids);
        var extension = MirrorNames.ExtensionOfIndex(index);
        await IndexFile.ReadAsync(mirror.Store, index, Add, cancel);
        _others.Add((index, names));

        void Add(MirrorEntry entry)
        {
            if (entry.Status.IsFile)
            {
                names.Add(entry.StoredName + extension);
            }
        }
    }
}
