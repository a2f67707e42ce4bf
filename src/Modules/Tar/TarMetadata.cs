using System.Runtime.InteropServices;
using System.Text;
using VBackup.Core.Files;

namespace VBackup.Modules.Tar;

/// <summary>What the headers before a tar entry say of it: pax records, and GNU's long names.</summary>
internal sealed class TarMetadata
{
    private const int Block = 512;
    private const string SparseName = "GNU.sparse.name";

    private readonly List<byte> _pax = [];
    private readonly List<byte> _longName = [];
    private readonly List<byte> _longLink = [];
    private readonly byte[] _header = new byte[Block];

    /// <summary>No name in these headers is longer than this.</summary>
    public int Length => _pax.Count + _longName.Count + _longLink.Count;

    public long? Size => long.TryParse(Record("size"), out var size) ? size : null;

    /// <summary>Null if the entry's own header has room for the name.</summary>
    public RawPath? Name => ToPath(Record(SparseName) ?? Record("path"), _longName);

    /// <summary>Null if the entry's own header has room for the target.</summary>
    public RawPath? LinkTarget => ToPath(Record("linkpath"), _longLink);

    /// <summary>The entry's name, in whichever header it stands.</summary>
    public RawPath FullName
    {
        get
        {
            // Only POSIX headers keep the start of a name apart. GNU's use that field otherwise.
            var prefix = _header.AsSpan(257).StartsWith("ustar\0"u8) ? Field(345..500) : "";
            return Name ?? new RawPath(Path.Join(prefix, Field(..100)));
        }
    }

    /// <summary>The entry's name without empty parts and single dots.</summary>
    public RawPath PlainName => new(string.Join('/', FullName.Bytes.Split('/').Where(name => name is not ("" or "."))));

    /// <summary>What the entry links to, in whichever header it stands.</summary>
    public RawPath FullLinkTarget => LinkTarget ?? new RawPath(Field(157..257));

    public void TakeOwnHeader(ReadOnlySpan<byte> header) => header.CopyTo(_header);

    /// <summary>The empty list that takes the content of a header. Null for a type that has no metadata.</summary>
    public List<byte>? Begin(char type)
    {
        var content = type switch
        {
            'x' => _pax,
            'L' => _longName,
            'K' => _longLink,
            _ => null,
        };
        content?.Clear();
        return content;
    }

    public void Clear()
    {
        _pax.Clear();
        _longName.Clear();
        _longLink.Clear();
    }

    /// <summary>
    /// Makes a pax header with the same records, but other names. GNU tar follows the last pax header before an entry,
    /// and the last record of a key.
    /// </summary>
    /// <param name="name">Null to keep the name.</param>
    /// <param name="linkTarget">Null to keep the target.</param>
    public byte[] Renamed(RawPath? name, RawPath? linkTarget)
    {
        var records = new StringBuilder(Encoding.Latin1.GetString(_pax.ToArray()).TrimEnd('\0'));
        Append("path", name);
        Append(SparseName, Record(SparseName) is null ? null : name);
        Append("linkpath", linkTarget);

        var header = new byte[Block + ((records.Length + Block - 1) / Block * Block)];
        Write(0, "PaxHeader");
        Write(124, Convert.ToString(records.Length, 8).PadLeft(11, '0'));
        Write(148, "        x");
        Write(257, "ustar\0" + "00");
        Write(148, Convert.ToString(header.Sum(value => value), 8).PadLeft(6, '0') + '\0');
        Write(Block, records.ToString());
        return header;

        void Write(int offset, string text) => Encoding.Latin1.GetBytes(text, header.AsSpan(offset));

        void Append(string key, RawPath? value)
        {
            if (value is { } path)
            {
                // A record's length includes its own digits.
                var rest = $" {key}={path.Bytes}\n";
                var digits = $"{rest.Length + $"{rest.Length}".Length}".Length;
                records.Append(rest.Length + digits).Append(rest);
            }
        }
    }

    private static RawPath? ToPath(string? fromPax, List<byte> fromGnu)
    {
        if (fromPax is not null)
        {
            return new RawPath(fromPax);
        }

        return fromGnu.Count == 0 ? null : new RawPath(Encoding.Latin1.GetString(fromGnu.ToArray()).Split('\0')[0]);
    }

    private string Field(Range place) => Encoding.Latin1.GetString(_header.AsSpan(place)).Split('\0')[0];

    /// <summary>Each record is its own length, a space, <c>key=value</c> and a line feed.</summary>
    private string? Record(string key)
    {
        ReadOnlySpan<byte> records = CollectionsMarshal.AsSpan(_pax);
        while (records.IndexOf((byte)' ') is > 0 and var space && int.TryParse(records[..space], out var length)
            && length > space + 1
            && length <= records.Length)
        {
            var record = records[(space + 1)..(length - 1)];
            if (record.IndexOf((byte)'=') == key.Length && Ascii.Equals(record[..key.Length], key))
            {
                return Encoding.Latin1.GetString(record[(key.Length + 1)..]);
            }

            records = records[length..];
        }

        return null;
    }
}
