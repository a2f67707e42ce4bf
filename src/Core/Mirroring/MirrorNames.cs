using System.Security.Cryptography;
using System.Text;
using VBackup.Core.Contracts;
using VBackup.Core.Files;

namespace VBackup.Core.Mirroring;

/// <summary>How files are named at a plain-file destination.</summary>
internal static class MirrorNames
{
    public const string ReplacedPrefix = ".vbackup-replaced-";

    /// <summary>A name that not every destination could hold has its unusual bytes written as <c>%XX</c>.</summary>
    public static string Stored(string rawPath) => string.Join('/', rawPath.Split('/').Select(name =>
        RawPath.From(new RawPath(name).ToString()).Bytes == name && !name.Any(IsUnfit)
            ? new RawPath(name).ToString()
            : string.Concat(name.Select(c => IsUnfit(c) || c is '%' or > '~' ? $"%{(int)c:X2}" : $"{c}"))));

    /// <summary>Where a file is written until it is whole. It follows from the file's name, so that a later run can find it.</summary>
    public static string Unfinished(string path) =>
        $"{Store.MetadataFolder}/{Convert.ToHexStringLower(SHA256.HashData(Encoding.UTF8.GetBytes(path)))[..24]}.partial";

    /// <summary>The folders that lead to a path, the innermost first.</summary>
    public static IEnumerable<string> Above(string path)
    {
        for (var end = path.LastIndexOf('/'); end > 0; end = path.LastIndexOf('/', end - 1))
        {
            yield return path[..end];
        }
    }

    private static bool IsUnfit(char c) => c is < ' ' or '\x7f' or '\\';
}
