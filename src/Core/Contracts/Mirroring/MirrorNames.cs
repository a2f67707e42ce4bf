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

    /// <summary>The folder for the files that the destination cannot hold under their own paths.</summary>
    public const string SubstituteFolder = ".vbackup-renamed";

    private const int LongestStem = 32;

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
    public static string Stored(string rawPath) =>
        rawPath.ContainsAnyExceptInRange(' ', '~') || rawPath.Contains('\\')
            ? string.Join('/', rawPath.Split('/').Select(StoredName))
            : rawPath;

    /// <summary>
    /// A path that any destination can hold, and takes for no other: short, of plain characters, and with a hash of
    /// the job and the real path. The files of one folder stay together.
    /// </summary>
    public static string Substitute(string job, string rawPath)
    {
        var folder = new RawPath(rawPath).Parent().Bytes;
        var extension = PlainExtension().Match(rawPath).Value;
        var name = $"{Stem(rawPath[..^extension.Length])}-{Fingerprint.Hex($"{job}/{rawPath}", digits: 16)}{extension}";
        return folder.Length == 0
            ? $"{SubstituteFolder}/{name}"
            : $"{SubstituteFolder}/{Stem(folder)}-{Fingerprint.Hex(folder, digits: 8)}/{name}";

        static string Stem(string path) => string.Concat(
            Path.GetFileName(path).Take(LongestStem).Select(c => char.IsAsciiLetterOrDigit(c) ? c : '_'));
    }

    /// <summary>
    /// What is the same for paths that exFAT or SMB may take for one, as they ignore case, and dots and spaces at the
    /// end of a name.
    /// </summary>
    public static string Folded(RawPath path) =>
        string.Join('/', path.ToString().ToUpperInvariant().Split('/').Select(name => name.TrimEnd('.', ' ')));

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

    [GeneratedRegex(@"(\.[A-Za-z0-9]{1,8}){1,2}\z")]
    private static partial Regex PlainExtension();

    private static string StoredName(string name) =>
        RawPath.From(new RawPath(name).ToString()).Bytes == name && !name.Any(IsUnfit)
            ? new RawPath(name).ToString()
            : string.Concat(name.Select(c => IsUnfit(c) || c is '%' or > '~' ? $"%{(int)c:X2}" : $"{c}"));

    private static bool IsUnfit(char c) => c is < ' ' or '\x7f' or '\\';
}
