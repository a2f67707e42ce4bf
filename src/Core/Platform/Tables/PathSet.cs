using System.Collections;

namespace VBackup.Core.Platform.Tables;

/// <summary>
/// A set of paths that takes a bit for each. It lists them in the order of their ids, and may be changed meanwhile.
/// </summary>
internal sealed class PathSet(PathIds ids) : IEnumerable<string>
{
    private readonly BitArray _members = new(0);

    public int Count { get; private set; }

    public IEnumerable<int> Ids => Enumerable.Range(0, _members.Length).Where(id => _members[id]);

    /// <summary>The id of a path, if the path is in the set.</summary>
    public int? Find(string path) => ids.Find(path) is { } id && id < _members.Length && _members[id] ? id : null;

    public bool Contains(string path) => Find(path) is not null;

    /// <returns>The id of the path.</returns>
    public int Add(string path)
    {
        var id = ids.Add(path);
        if (id >= _members.Length)
        {
            _members.Length = (id + 1) * 2;
        }

        Count += _members[id] ? 0 : 1;
        _members[id] = true;
        return id;
    }

    public bool Remove(string path)
    {
        if (Find(path) is not { } id)
        {
            return false;
        }

        _members[id] = false;
        Count--;
        return true;
    }

    public IEnumerator<string> GetEnumerator() => Ids.Select(id => ids[id]).GetEnumerator();

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();
}
