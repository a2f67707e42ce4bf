using System.Runtime.CompilerServices;
using System.Text;
using System.Text.Json;
using VBackup.Core.Contracts;
using VBackup.Core.Files;
using VBackup.Core.Platform.Files;

namespace VBackup.Modules.Borg;

/// <summary>
/// The paths under which archives hold the sources. 2.x showed the sources to borg as <c>volume</c> or
/// <c>volume/NAME</c>, and patterns are written for those paths. Under --bare, or without the right to mount, archives
/// hold the real paths. An archive's comment records which paths it has.
/// </summary>
internal static class BorgLayout
{
    public const string Volume = "volume";

    private const string CommentStart = "vbackup sources: ";

    private const string SuspectMark = " (under suspicion)";

    public static string RealRoot(SourceView source) => source.Directory.TrimStart('/');

    /// <summary>The root that patterns are written for.</summary>
    public static string PatternRoot(SourceView source, bool bare) =>
        bare ? RealRoot(source) : Path.Join(Volume, source.Name);

    public static string Comment(Dictionary<string, string> roots, bool isSuspect) =>
        CommentStart + JsonSerializer.Serialize(roots) + (isSuspect ? SuspectMark : "");

    public static bool IsSuspect(string? comment) => comment?.EndsWith(SuspectMark, StringComparison.Ordinal) == true;

    /// <summary>
    /// Reads the root of each source, by source name, from an archive's comment. Null for an archive that 2.x made.
    /// </summary>
    public static Dictionary<string, string>? FromComment(string? comment) =>
        comment?.StartsWith(CommentStart, StringComparison.Ordinal) == true
            ? JsonSerializer.Deserialize<Dictionary<string, string>>(
                comment[CommentStart.Length..(comment.LastIndexOf('}') + 1)])
            : null;

    /// <summary>Reads a listing that ends each path with a zero byte.</summary>
    public static async IAsyncEnumerable<RawPath> ReadPathsAsync(
        Stream listing, [EnumeratorCancellation] CancellationToken cancel)
    {
        var unfinished = "";
        var buffer = new byte[64 * 1024];
        while (await listing.ReadAsync(buffer, cancel) is > 0 and var length)
        {
            var paths = (unfinished + Encoding.Latin1.GetString(buffer, 0, length)).Split('\0');
            unfinished = paths[^1];
            foreach (var path in paths[..^1])
            {
                yield return new RawPath(path);
            }
        }
    }

    /// <summary>
    /// Finds the root of each source in an archive without a comment. The listing has the paths of one source in a row.
    /// </summary>
    public static async Task<Dictionary<string, string>> FromListingAsync(
        Stream paths, IReadOnlyList<SourceView> sources, CancellationToken cancel)
    {
        var roots = new List<string>();
        await foreach (var path in ReadPathsAsync(paths, cancel))
        {
            if (roots.Count == 0 || Paths.Below(roots[^1], path.ToString()) is null)
            {
                roots.Add(path.ToString());
            }
        }

        // A backup of the file system's root starts with a dot, and its entries have no folder in common.
        roots = roots is [".", ..] ? [""] : roots;
        return roots.DistinctBy(NameOf).ToDictionary(NameOf);

        string NameOf(string root) =>
            Paths.Below(Volume, root)
            ?? (roots.Count == 1 && sources.Count == 1
                ? sources[0]
                : sources.FirstOrDefault(source => RealRoot(source) == root))?.Name
            ?? root.Replace('/', '_');
    }
}
