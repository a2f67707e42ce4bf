using VBackup.Core.Files;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.Engine.Sources;

/// <summary>Collects the paths that a backup takes from a project's folder.</summary>
internal sealed class ProjectFolder(string path)
{
    private readonly string _real = Paths.Real(path);
    private readonly HashSet<string> _taken = [];
    private readonly HashSet<string> _refused = [];

    /// <summary>The relative paths that are taken, without those that lie within another taken path.</summary>
    public List<string> Taken => _taken.Contains("")
        ? [""]
        : [.. _taken.Where(entry => !Paths.Above(entry).Any(_taken.Contains)).Order(StringComparer.Ordinal)];

    /// <summary>The relative paths that are taken or refused.</summary>
    public IEnumerable<string> Decided => _taken.Concat(_refused);

    /// <summary>The refused paths that lie within a taken path, such as a data folder in a build context.</summary>
    public List<string> Except =>
    [
        .. _refused
            .Where(entry => _taken.Any(taken => Covers(taken, entry)) && !_taken.Any(taken => Covers(entry, taken)))
            .Order(StringComparer.Ordinal),
    ];

    /// <summary>
    /// Makes a path relative to the folder, with symlinks resolved. Null for a path that leads outside.
    /// </summary>
    public string? Inside(string absolute) => Paths.Below(_real, Paths.Real(absolute));

    /// <summary>Takes a path if it lies inside the folder, and also the first symlink on the way to it.</summary>
    public void Take(string absolute)
    {
        var segments = (Paths.Below(path, absolute) ?? Paths.Below(_real, absolute))?.Split('/') ?? [];
        var link = Enumerable.Range(1, segments.Length)
            .Select(depth => string.Join('/', segments[..depth]))
            .FirstOrDefault(part => FileStatus.Of(RawPath.From(Path.Join(_real, part))) is { IsLink: true });
        if (link is not null)
        {
            _taken.Add(link);
        }

        if (Path.Exists(Paths.Real(absolute)) && Inside(absolute) is { } inside)
        {
            _taken.Add(inside);
        }
    }

    /// <summary>Takes the entry at a relative path as it is. A symlink is not followed.</summary>
    public void TakeEntry(string relative) => _taken.Add(relative);

    /// <summary>Whether a path is in the backup, because it or a folder above it is taken.</summary>
    public bool IsTaken(string absolute) => Inside(absolute) is { } inside
        && _taken.Any(taken => Covers(taken, inside))
        && !Except.Exists(refused => Covers(refused, inside));

    public void Refuse(string absolute)
    {
        if (Inside(absolute) is { } inside)
        {
            _refused.Add(inside);
        }
    }

    private static bool Covers(string outer, string inner) =>
        outer.Length == 0 || Paths.Below(outer, inner) is not null;
}
