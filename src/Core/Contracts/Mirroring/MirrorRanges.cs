using System.Security.Cryptography;
using VBackup.Core.Mirroring;
using VBackup.Core.Platform.Tools;
using VBackup.Core.Tools;

namespace VBackup.Core.Contracts.Mirroring;

/// <summary>Reads parts of a mirror's files, without fetching the rest. Several reads may run at once.</summary>
internal static class MirrorRanges
{
    /// <summary>A cipher opens only whole files.</summary>
    public static bool CanRead(Mirror mirror) =>
        mirror.Extension.Length == 0 && mirror.Store is IRangedStore or IFolderStore;

    /// <returns>Whether the part was the whole file, and had the checksum that the index records.</returns>
    /// <exception cref="InvalidDataException">The stored file differs from the file that was sent.</exception>
    public static async Task<bool> ReadAsync(
        Mirror mirror, MirrorEntry entry, long offset, long length, PartWriter write, CancellationToken cancel)
    {
        var isWhole = offset == 0 && length == mirror.FileOf(entry)?.Size;
        using var hash = isWhole && entry.Sha256 is not null
            ? IncrementalHash.CreateHash(HashAlgorithmName.SHA256)
            : null;
        if (length > 0)
        {
            Pump read = (content, token) => StreamParts.ReadAsync(content, length, HashAndWriteAsync, token);
            await ReadFromAsync(mirror.Store, mirror.NameOf(entry), offset, length, read, cancel);
        }

        if (hash is not null && Convert.ToHexStringLower(hash.GetHashAndReset()) != entry.Sha256)
        {
            throw new InvalidDataException("its SHA-256 is not the one that it was sent with");
        }

        return hash is not null;

        ValueTask HashAndWriteAsync(ReadOnlyMemory<byte> part, CancellationToken token)
        {
            hash?.AppendData(part.Span);
            return write(part, token);
        }
    }

    private static Task ReadFromAsync(
        IFileStore store, string name, long offset, long length, Pump read, CancellationToken cancel)
    {
        if (store is IRangedStore ranged)
        {
            return ranged.ReadRangeAsync(name, offset, length, read, cancel);
        }

        // The files of a file system can seek.
        return store.ReadAsync(
            name,
            (content, token) =>
            {
                content.Position = offset;
                return read(content, token);
            },
            cancel);
    }
}
