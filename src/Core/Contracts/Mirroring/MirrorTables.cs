using System.Runtime.InteropServices;
using System.Security.Cryptography;
using VBackup.Core.Platform.Tables;

namespace VBackup.Core.Contracts.Mirroring;

/// <summary>The entries of an index, by their raw path.</summary>
internal sealed class EntryTable(PathIds ids)
    : PathTable<MirrorEntry, EntryRow>(ids, EntryRow.Of, (path, row) => row.ToEntry(path));

/// <summary>The files at a destination, by name.</summary>
internal sealed class FileTable(PathIds ids) : PathTable<StoredFile, (long Size, long Ticks)>(
    ids,
    file => (file.Size, file.Modified.UtcTicks),
    (name, row) => new StoredFile(name, row.Size, new DateTimeOffset(row.Ticks, TimeSpan.Zero)));

/// <summary>What a source says of an ordinary file or folder.</summary>
/// <param name="Modified">In nanoseconds since 1970.</param>
/// <param name="Changed">In ticks, or zero if unknown.</param>
[StructLayout(LayoutKind.Sequential, Pack = 2)]
internal readonly record struct StatusRow(long Modified, long Changed, uint Size, uint User, uint Group, ushort Mode)
{
    private const long Second = 1_000_000_000;

    /// <summary>Null for an entry that has more to it, such as a link's target, or whose numbers do not fit.</summary>
    public static StatusRow? Of(MirrorEntry entry)
    {
        if (entry is not { Target: null, StoredAs: null, SameAs: null, HardLink: null, Attributes: null }
            || entry is not { Seconds: >= 0 and < long.MaxValue / Second, Nanoseconds: < (uint)Second }
            || entry is not { Size: >= 0 and <= uint.MaxValue, Mode: <= ushort.MaxValue })
        {
            return null;
        }

        var modified = (entry.Seconds * Second) + entry.Nanoseconds;
        var changed = entry.Changed?.UtcTicks ?? 0;
        return new(modified, changed, (uint)entry.Size, entry.User, entry.Group, (ushort)entry.Mode);
    }

    public MirrorEntry ToEntry(string path) =>
        new(path, Mode, User, Group, Modified / Second, (uint)(Modified % Second), Size)
        {
            Changed = Changed == 0 ? null : new DateTimeOffset(Changed, TimeSpan.Zero),
        };
}

/// <summary>An ordinary entry of an index.</summary>
/// <param name="Hash">All zero if unknown.</param>
/// <param name="Overhead">By how much the stored file is larger, as with a cipher. It counts only with a hash.</param>
[StructLayout(LayoutKind.Sequential, Pack = 2)]
internal readonly record struct EntryRow(
    StatusRow Status, EntryRow.Digest Hash, int Overhead, bool? Pending, bool? Damaged)
{
    public static EntryRow? Of(MirrorEntry entry)
    {
        if (StatusRow.Of(entry) is not { } status)
        {
            return null;
        }

        if (entry is { Sha256: null, StoredSize: null })
        {
            return new(status, default, 0, entry.Pending, entry.Damaged);
        }

        return Digest.Parse(entry.Sha256) is { } hash
            && entry.StoredSize - entry.Size is > int.MinValue and < int.MaxValue and var overhead
                ? new(status, hash, (int)overhead, entry.Pending, entry.Damaged)
                : null;
    }

    public MirrorEntry ToEntry(string path) => Status.ToEntry(path) with
    {
        Sha256 = Hash == default ? null : Hash.ToString(),
        StoredSize = Hash == default ? null : (long)Status.Size + Overhead,
        Pending = Pending,
        Damaged = Damaged,
    };

    /// <summary>The 32 bytes of a SHA-256.</summary>
    public readonly record struct Digest(ulong First, ulong Second, ulong Third, ulong Fourth)
    {
        public static Digest? Parse(string? hex)
        {
            Span<byte> bytes = stackalloc byte[SHA256.HashSizeInBytes];
            Convert.FromHexString(hex.AsSpan(), bytes, out _, out var length);
            var isWhole = length == bytes.Length && hex!.Length == 2 * length && bytes.ContainsAnyExcept((byte)0);
            return isWhole ? MemoryMarshal.Read<Digest>(bytes) : null;
        }

        public override string ToString() =>
            Convert.ToHexStringLower(MemoryMarshal.AsBytes(new ReadOnlySpan<Digest>(in this)));
    }
}
