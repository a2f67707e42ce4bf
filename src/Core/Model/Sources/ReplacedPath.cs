using VBackup.Core.Platform.Files;

namespace VBackup.Core.Model.Sources;

/// <summary>What a restore replaces within a directory. The directory itself stays.</summary>
/// <param name="Within">
/// The replaced path, relative to the directory. Empty for all of the directory's contents.
/// </param>
internal sealed record ReplacedPath(string Directory, string Within)
{
    public string Full => Path.Join(Directory, Within);

    /// <summary>The paths that the user has narrowed the restore to, within the directory.</summary>
    public IReadOnlyList<string> Asked { get; init; } = [""];

    /// <summary>
    /// Whether the restore replaces anything at or below an absolute path that lies inside the directory.
    /// </summary>
    public bool Moves(string path) =>
        Paths.Below(Directory, path) is { Length: > 0 } && Paths.Overlap(Full, path)
        && Asked.Any(asked => Paths.Overlap(Path.Join(Directory, asked), path));
}
