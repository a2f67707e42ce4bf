using VBackup.Core.Files;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.Engine.Sources;

/// <summary>Collects the paths that a backup takes from a project's folder.</summary>
internal sealed class ProjectFolder(string path)
{
    private readonly string _real = Paths.Real(path);
    private readonly HashSet<string> _taken = [];
    private readonly HashSet<string> _refused = [];

    /// <summary>Relative, and none within another.</summary>
    public List<string> Taken =>
        _taken.Contains("") ? [""] : [.. _taken.Where(one => !Paths.Above(one).Any(_taken.Contains)).Order(StringComparer.Ordinal)];

    /// <summary>The relative paths that are taken or refused.</summary>
    public IEnumerable<string> Decided => _taken.Concat(_refused);

    /// <summary>What was refused and lies within a taken path, as the data in a build context does.</summary>
    public List<string> Except =>
    [
        .. _refused.Where(one => _taken.Any(taken => Holds(taken, one)) && !_taken.Any(taken => Holds(one, taken)))
            .Order(StringComparer.Ordinal),
    ];

    /// <summary>Relative to the folder, with symlinks resolved; null for a path that leads outside.</summary>
    public string? Inside(string absolute) => Paths.Below(_real, Paths.Real(absolute));

    /// <summary>Takes what lies inside: the data, and the symlink on the way to it if there is one.</summary>
    public void Take(string absolute)
    {
        var segments = (Paths.Below(path, absolute) ?? Paths.Below(_real, absolute))?.Split('/') ?? [];
        var link = Enumerable.Range(1, segments.Length)
            .Select(depth => string.Join('/', segments[..depth]))
            .FirstOrDefault(part => FileStatus.Of(RawPath.From(Path.Join(_real, part))) is { IsLink: true });
        _taken.UnionWith(new[] { link, Path.Exists(Paths.Real(absolute)) ? Inside(absolute) : null }.OfType<string>());
    }

    /// <summary>Takes the entry at a relative path as it is. A symlink is not followed.</summary>
    public void TakeEntry(string relative) => _taken.Add(relative);

    /// <summary>Whether a path is in the backup, because it or a folder above it is taken.</summary>
    public bool IsTaken(string absolute) => Inside(absolute) is { } inside
        && _taken.Any(taken => Holds(taken, inside))
        && !Except.Exists(refused => Holds(refused, inside));

    public void Refuse(string absolute) => _refused.UnionWith(Inside(absolute) is { } inside ? [inside] : []);

    private static bool Holds(string outer, string inner) => outer.Length == 0 || Paths.Below(outer, inner) is not null;
}
