namespace VBackup.Core.Platform.Tables;

/// <summary>
/// A dictionary for millions of paths. It keeps each value as a row of numbers, and makes a new object at each read,
/// so a caller should stream the values rather than collect them. The table may be changed while it is listed.
/// </summary>
/// <param name="pack">Returns null for a value that no row can express. Such a value is kept as it is.</param>
/// <param name="unpack">Makes the value from its path and its row.</param>
internal class PathTable<TValue, TRow>(PathIds ids, Func<TValue, TRow?> pack, Func<string, TRow, TValue> unpack)
    where TValue : class
    where TRow : struct, IEquatable<TRow>
{
    private readonly PathSet _keys = new(ids);
    private readonly ChunkedArray<TRow> _rows = new();
    private readonly Dictionary<int, TValue> _unpacked = [];

    public int Count => _keys.Count;

    /// <summary>Rises with every change.</summary>
    public long Version { get; private set; }

    public IEnumerable<string> Keys => _keys;

    public IEnumerable<TValue> Values => _keys.Ids.Select(id => ValueOf(id, ids[id]));

    public TValue this[string path]
    {
        get => GetValueOrDefault(path) ?? throw new KeyNotFoundException($"{path} is not listed.");
        set
        {
            var countBefore = Count;
            var id = _keys.Add(path);
            var hasChanged = Count > countBefore;
            if (pack(value) is { } row)
            {
                hasChanged |= _unpacked.Remove(id) || !_rows[id].Equals(row);
                _rows[id] = row;
            }
            else
            {
                hasChanged |= !value.Equals(_unpacked.GetValueOrDefault(id));
                _unpacked[id] = value;
            }

            Version += hasChanged ? 1 : 0;
        }
    }

    public bool ContainsKey(string path) => _keys.Contains(path);

    public TValue? GetValueOrDefault(string path) => _keys.Find(path) is { } id ? ValueOf(id, path) : null;

    public void Remove(string path)
    {
        if (_keys.Find(path) is { } id)
        {
            _keys.Remove(path);
            _unpacked.Remove(id);
            Version++;
        }
    }

    public void Clear()
    {
        foreach (var path in Keys)
        {
            Remove(path);
        }
    }

    private TValue ValueOf(int id, string path) => _unpacked.GetValueOrDefault(id) ?? unpack(path, _rows[id]);
}
