using VBackup.Core.Files;

namespace VBackup.Core.Compose;

/// <summary>Collects the paths that a backup takes from a project's folder.</summary>
internal sealed class ProjectFolder(string path)
{
    private readonly string _real = Paths.Real(path);
    private readonly HashSet<string> _taken = [];
    private readonly HashSet<string> _refused = [];

    /// <summary>Relative, and none within another.</summary>
    public List<string> Taken =>
        [.. _taken.Where(one => !_taken.Any(other => other != one && Holds(other, one))).Order(StringComparer.Ordinal)];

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

    public void Refuse(string absolute) => _refused.UnionWith(Inside(absolute) is { } inside ? [inside] : []);

    private static bool Holds(string outer, string inner) => outer.Length == 0 || Paths.Below(outer, inner) is not null;
}
