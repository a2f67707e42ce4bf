using System.Text.Json;

namespace VBackup.Core.Contracts.Mirroring;

/// <summary>
/// The extended attributes of an encrypted mirror. They can hold content, so the index has them as one encrypted
/// block, and not in its entries.
/// </summary>
internal sealed class EncryptedAttributes(IMirrorCipher cipher)
{
    // The JSON that the block holds, if that is known.
    private byte[]? _plain;

    // Whether the entries have taken over from the block, which then follows their changes.
    private bool _isInEntries;

    /// <summary>The block as the index holds it. Null if no entry has attributes.</summary>
    public byte[]? Block { get; set; }

    /// <summary>Gives the entries their attributes.</summary>
    /// <returns>False if the block is damaged, or the key does not open it.</returns>
    public async Task<bool> TryDecryptAsync(EntryTable entries, CancellationToken cancel)
    {
        var wasInEntries = _isInEntries;
        _isInEntries = true;
        if (wasInEntries || Block is null)
        {
            return Block is null || _plain is not null;
        }

        try
        {
            using var json = new MemoryStream();
            await cipher.DecryptAsync(
                new MemoryStream(Block).CopyToAsync, (plain, token) => plain.CopyToAsync(json, token), cancel);
            var byPath = JsonSerializer.Deserialize(json.ToArray(), MirrorJson.Default.AttributesByPath) ?? [];
            foreach (var (path, attributes) in byPath.Where(item => entries.ContainsKey(item.Key)))
            {
                entries[path] = entries[path] with { Attributes = attributes };
            }

            _plain = json.ToArray();
            return true;
        }
        catch (Exception error) when (error is InvalidDataException or JsonException)
        {
            return false;
        }
    }

    /// <summary>Brings the block up to date with the attributes of the entries.</summary>
    public async Task EncryptAsync(EntryTable table, CancellationToken cancel)
    {
        if (!_isInEntries)
        {
            return;
        }

        var entries = table.Values.Where(entry => entry.Attributes is not null).ToList();
        var json = JsonSerializer.SerializeToUtf8Bytes(
            entries.ToDictionary(entry => entry.Path, entry => entry.Attributes!), MirrorJson.Default.AttributesByPath);
        if (entries.Count == 0)
        {
            Block = null;
        }
        else if (_plain?.SequenceEqual(json) != true)
        {
            using var block = new MemoryStream();
            await cipher.EncryptAsync(
                new MemoryStream(json).CopyToAsync, (encrypted, token) => encrypted.CopyToAsync(block, token), cancel);
            Block = block.ToArray();
        }

        _plain = json;
    }
}
