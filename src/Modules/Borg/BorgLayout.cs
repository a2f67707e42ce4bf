using System.Text;
using System.Text.Json;
using VBackup.Core.Contracts;
using VBackup.Core.Platform.Files;

namespace VBackup.Modules.Borg;

/// <summary>
/// The paths under which archives hold the sources. 2.x showed them to borg as <c>volume</c> or <c>volume/NAME</c>,
/// and patterns are written for that. Under --bare, or without the right to mount, they are the real paths.
/// An archive's comment says which it has.
/// </summary>
internal static class BorgLayout
{
    public const string Volume = "volume";

    private const string CommentStart = "vbackup sources: ";

    private const string SuspectMark = " (under suspicion)";

    public static string RealRoot(SourceView source) => source.Directory.TrimStart('/');

    /// <summary>The root that patterns are written for.</summary>
    public static string PatternRoot(SourceView source, bool bare) => bare ? RealRoot(source) : Path.Join(Volume, source.Name);

    public static string Comment(Dictionary<string, string> roots, bool isSuspect) =>
        CommentStart + JsonSerializer.Serialize(roots) + (isSuspect ? SuspectMark : "");

    public static bool IsSuspect(string? comment) => comment?.EndsWith(SuspectMark, StringComparison.Ordinal) == true;

    /// <summary>By source name; null for an archive that 2.x made.</summary>
    public static Dictionary<string, string>? FromComment(string? comment) =>
        comment?.StartsWith(CommentStart, StringComparison.Ordinal) == true
            ? JsonSerializer.Deserialize<Dictionary<string, string>>(comment[CommentStart.Length..(comment.LastIndexOf('}') + 1)])
            : null;

    /// <summary>
    /// For an archive without such a comment: from its paths, each ended by a zero byte, in which every source's come together.
    /// </summary>
    public static async Task<Dictionary<string, string>> FromListingAsync(
        Stream paths, IReadOnlyList<SourceView> sources, CancellationToken cancel)
    {
        var (roots, path, buffer) = (new List<string>(), new StringBuilder(), new char[64 * 1024]);
        using var reader = new StreamReader(paths, leaveOpen: true);
        for (int read; (read = await reader.ReadAsync(buffer, cancel)) > 0;)
        {
            foreach (var character in buffer.Take(read))
            {
                if (character != '\0')
                {
                    path.Append(character);
                    continue;
                }

                if (roots.Count == 0 || Paths.Below(roots[^1], path.ToString()) is null)
                {
                    roots.Add(path.ToString());
                }

                path.Clear();
            }
        }

        // A backup of the file system's root starts with a dot, and its entries have no folder in common.
        roots = roots is [".", ..] ? [""] : roots;
        return roots.DistinctBy(NameOf).ToDictionary(NameOf);

        string NameOf(string root) =>
            Paths.Below(Volume, root)
            ?? (roots.Count == 1 && sources.Count == 1 ? sources[0] : sources.FirstOrDefault(source => RealRoot(source) == root))?.Name
            ?? root.Replace('/', '_');
    }
}
