using System.Security.Cryptography;
using System.Text.RegularExpressions;
using VBackup.Core.Files;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.Contracts.Mirroring;

/// <summary>How files are named at a plain-file destination.</summary>
internal static partial class MirrorNames
{
    public const string ReplacedPrefix = ".vbackup-replaced-";

    /// <summary>
    /// Names a folder for the files that a sync replaces and may not delete.
    /// The random part tells apart two syncs in one second.
    /// </summary>
    public static string NewReplacedFolder(DateTimeOffset now) =>
        $"{ReplacedPrefix}{now:yyyy-MM-dd_HH-mm-ss}-{RandomNumberGenerator.GetHexString(4, lowercase: true)}";

    /// <summary>
    /// The path at the destination. In a name that not every destination could hold, unusual bytes are written as
    /// <c>%XX</c>.
    /// </summary>
    public static string Stored(string rawPath) => string.Join('/', rawPath.Split('/').Select(name =>
        RawPath.From(new RawPath(name).ToString()).Bytes == name && !name.Any(IsUnfit)
            ? new RawPath(name).ToString()
            : string.Concat(name.Select(c => IsUnfit(c) || c is '%' or > '~' ? $"%{(int)c:X2}" : $"{c}"))));

    /// <param name="extension">What the cipher adds to each name.</param>
    public static string Index(string job, string extension) => $"{Store.MetadataFolder}/{job}.mirror{extension}.json";

    /// <summary>The cipher's extension in the name of an index, or null for a file that is no index.</summary>
    public static string? ExtensionOfIndex(string name) =>
        IndexName().Match(name) is { Success: true } match ? match.Groups[1].Value : null;

    /// <summary>Whether a file or folder can have come from a source.</summary>
    public static bool IsData(string name) =>
        name != Paths.LostAndFound
        && !name.StartsWith(ReplacedPrefix, StringComparison.Ordinal)
        && ExtensionOfIndex(name) is null
        && !(Paths.Below(Store.MetadataFolder, name) is not null
            && name.EndsWith(".partial", StringComparison.Ordinal));

    /// <summary>
    /// The path at which a file is written until it is whole.
    /// The path follows from the file's name, so that a later run can find it.
    /// </summary>
    public static string Unfinished(string path) =>
        $"{Store.MetadataFolder}/{Fingerprint.Hex(path, digits: 24)}.partial";

    [GeneratedRegex(@"^\.vbackup/[^/]+\.mirror(\.[a-z]+)?\.json$")]
    private static partial Regex IndexName();

    private static bool IsUnfit(char c) => c is < ' ' or '\x7f' or '\\';
}
