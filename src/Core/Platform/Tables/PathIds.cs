using System.Text;

namespace VBackup.Core.Platform.Tables;

/// <summary>
/// Numbers paths from zero, so that several tables can share them. A path takes about 20 bytes and the UTF-8 of its
/// last name. Several threads may read at once, as long as none adds.
/// </summary>
internal sealed class PathIds
{
    private const int ChunkSize = 128 * 1024;

    // UTF-8 never contains this byte.
    private const byte EndOfName = 0xFF;

    private readonly ChunkedArray<Record> _records = new();
    private readonly List<string> _folders = [];
    private readonly Dictionary<string, int> _folderIds = [];
    private readonly List<byte[]> _names = [];
    private int _usedOfChunk = ChunkSize;

    // A hash table with linear probing. A slot holds an id plus one, or zero if it is free.
    private int[] _slots = new int[1024];

    public int Count { get; private set; }

    public string this[int id]
    {
        get
        {
            var record = _records[id];
            var rest = _names[record.Name / ChunkSize].AsSpan(record.Name % ChunkSize);
            return _folders[record.Folder] + Encoding.UTF8.GetString(rest[..rest.IndexOf(EndOfName)]);
        }
    }

    public int? Find(string path) => _slots[SlotOf(path)] is > 0 and var found ? found - 1 : null;

    /// <summary>Returns the id of a path, which gets the next one if it is new.</summary>
    public int Add(string path)
    {
        var slot = SlotOf(path);
        if (_slots[slot] > 0)
        {
            return _slots[slot] - 1;
        }

        var folder = path[..(path.LastIndexOf('/') + 1)];
        if (_folderIds.TryAdd(folder, _folders.Count))
        {
            _folders.Add(folder);
        }

        _records[Count] = new Record(path.GetHashCode(), _folderIds[folder], AddName(path.AsSpan(folder.Length)));
        _slots[slot] = ++Count;
        if (Count > _slots.Length / 4 * 3)
        {
            Grow();
        }

        return Count - 1;
    }

    /// <summary>The slot that holds a path, or else the free slot where it belongs.</summary>
    private int SlotOf(string path)
    {
        var hash = path.GetHashCode();
        var slot = hash & (_slots.Length - 1);
        while (_slots[slot] - 1 is >= 0 and var id && (_records[id].Hash != hash || this[id] != path))
        {
            slot = (slot + 1) & (_slots.Length - 1);
        }

        return slot;
    }

    private int AddName(ReadOnlySpan<char> name)
    {
        var size = Encoding.UTF8.GetByteCount(name) + 1;
        if (_usedOfChunk + size > ChunkSize)
        {
            _names.Add(new byte[Math.Max(ChunkSize, size)]);
            _usedOfChunk = 0;
        }

        var position = checked(((_names.Count - 1) * ChunkSize) + _usedOfChunk);
        Encoding.UTF8.GetBytes(name, _names[^1].AsSpan(_usedOfChunk));
        _usedOfChunk += size;
        _names[^1][_usedOfChunk - 1] = EndOfName;
        return position;
    }

    private void Grow()
    {
        _slots = new int[_slots.Length * 2];
        for (var id = 0; id < Count; id++)
        {
            var slot = _records[id].Hash & (_slots.Length - 1);
            while (_slots[slot] > 0)
            {
                slot = (slot + 1) & (_slots.Length - 1);
            }

            _slots[slot] = id + 1;
        }
    }

    /// <param name="Folder">The number of the path's start, up to and including its last slash.</param>
    /// <param name="Name">The position of the rest among the names.</param>
    private readonly record struct Record(int Hash, int Folder, int Name);
}
