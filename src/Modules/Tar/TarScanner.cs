using System.Buffers.Binary;
using VBackup.Core.Files;

namespace VBackup.Modules.Tar;

/// <summary>
/// Follows a tar stream from header to header, to count its entries and find its end.
/// tar itself accepts a stream that breaks off between two entries, and cannot join streams.
/// </summary>
/// <param name="headerBefore">
/// Given an entry's type and metadata, returns a further header to put in front of the entry, or null.
/// </param>
internal sealed class TarScanner(Func<char, TarMetadata, byte[]?>? headerBefore = null)
{
    private const int Block = 512;
    private const int LargestMetadata = 16 * 1024 * 1024;

    private readonly TarMetadata _metadata = new();
    private readonly Queue<(int Position, byte[] Header)> _insertions = [];
    private long _bytesToNextHeader;
    private List<byte>? _headerContent;
    private bool _ended;

    /// <summary>Is told the path of each entry, without empty names and single dots.</summary>
    public Action<RawPath>? OnEntry { get; init; }

    public long Entries { get; private set; }

    public long Bytes { get; private set; }

    /// <summary>Whether an entry stands for the folder itself, as when <c>.</c> was archived.</summary>
    public bool HasRoot { get; private set; }

    /// <summary>Whether another archive follows the end marker.</summary>
    public bool HasSequel { get; private set; }

    /// <summary>The two empty blocks that end a stream.</summary>
    public static ReadOnlyMemory<byte> EndMarker { get; } = new byte[2 * Block];

    /// <summary>
    /// Reads a whole stream and passes on its entries, without the end marker. The counts add up over several streams.
    /// </summary>
    public async Task CopyEntriesAsync(Stream from, Stream to, Action<long> progress, CancellationToken cancel)
    {
        _ended = false;
        var buffer = new byte[2048 * Block];
        while (await from.ReadAtLeastAsync(buffer, buffer.Length, throwOnEndOfStream: false, cancel)
            is > 0 and var length)
        {
            var entryBytes = Scan(buffer.AsSpan(0, length));
            if (entryBytes > 0)
            {
                var written = 0;
                while (_insertions.TryDequeue(out var insertion))
                {
                    await to.WriteAsync(buffer.AsMemory(written..insertion.Position), cancel);
                    await to.WriteAsync(insertion.Header, cancel);
                    written = insertion.Position;
                }

                await to.WriteAsync(buffer.AsMemory(written..entryBytes), cancel);
                Bytes += entryBytes;
                progress(Bytes);
            }
        }

        if (!_ended)
        {
            throw new InvalidDataException("the tar stream breaks off before its end");
        }
    }

    private static long Number(ReadOnlySpan<byte> field)
    {
        // Sizes from 8 GiB on do not fit in octal digits, and are written in binary.
        if (field[0] == 0x80)
        {
            return BinaryPrimitives.ReadInt64BigEndian(field[^8..]);
        }

        long value = 0;
        foreach (var digit in field.Trim(" \0"u8))
        {
            value = (value * 8) + (digit - '0');
        }

        return value;
    }

    private static bool HasValidChecksum(ReadOnlySpan<byte> header)
    {
        // The checksum field itself counts as spaces.
        var field = header[148..156];
        return Sum(header) - Sum(field) + (field.Length * ' ') == Number(field);

        static int Sum(ReadOnlySpan<byte> bytes)
        {
            var sum = 0;
            foreach (var value in bytes)
            {
                sum += value;
            }

            return sum;
        }
    }

    private int Scan(ReadOnlySpan<byte> data)
    {
        var position = 0;
        while (!_ended && data.Length - position >= Block)
        {
            var rest = data[position..];
            if (_bytesToNextHeader > 0)
            {
                var length = (int)Math.Min(_bytesToNextHeader, rest.Length);
                _headerContent?.AddRange(rest[..length]);
                _bytesToNextHeader -= length;
                position += length;
            }
            else if (rest[..Block].ContainsAnyExcept((byte)0))
            {
                ReadHeader(rest[..Block], position);
                position += Block;
            }
            else
            {
                _ended = true;
            }
        }

        for (var block = position; _ended && !HasSequel && data.Length - block >= Block; block += Block)
        {
            HasSequel = HasValidChecksum(data.Slice(block, Block));
        }

        return position;
    }

    private void ReadHeader(ReadOnlySpan<byte> header, int position)
    {
        var type = (char)header[156];
        var size = Number(header[124..136]);
        _headerContent = _metadata.Begin(type);
        if (!HasValidChecksum(header) || size < 0 || (_headerContent is not null && size > LargestMetadata))
        {
            throw new InvalidDataException("the tar stream has a damaged header");
        }

        // Headers of the types x, g, L and K are no entries. They only describe the entry that follows.
        if (type is not ('x' or 'g' or 'L' or 'K'))
        {
            Entries++;
            HasRoot |= header.StartsWith("./\0"u8) || header.StartsWith(".\0"u8);
            size = type is '1' or '5' ? 0 : _metadata.Size ?? size;
            _metadata.TakeOwnHeader(header);

            // An entry of type V is the archive's label.
            if (type != 'V')
            {
                OnEntry?.Invoke(_metadata.PlainName);
            }

            if (headerBefore?.Invoke(type, _metadata) is { } further)
            {
                _insertions.Enqueue((position, further));
            }

            _metadata.Clear();
        }

        _bytesToNextHeader = (size + Block - 1) / Block * Block;
    }
}
