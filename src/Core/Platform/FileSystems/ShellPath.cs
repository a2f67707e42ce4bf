using VBackup.Core.Files;
using static VBackup.Core.Platform.FileSystems.HelperShell;

namespace VBackup.Core.Platform.FileSystems;

/// <summary>
/// A path of any length, for a shell. The kernel refuses paths beyond PATH_MAX, so the shell opens the start of a long
/// path, and reaches the rest by way of /proc.
/// </summary>
internal sealed class ShellPath
{
    // PATH_MAX, less the room for one more name.
    private const int Longest = 3800;

    private readonly int _descriptor;

    /// <param name="descriptor">The shell's descriptor to use. Two paths of one command need one each.</param>
    public ShellPath(RawPath path, int descriptor = 7)
    {
        _descriptor = descriptor;
        var rest = path.Bytes;
        while (rest.Length > Longest && rest.LastIndexOf('/', Longest) is > Longest / 2 and var cut)
        {
            Folders.Add(new RawPath(rest[..cut]));
            rest = $"/proc/self/fd/{descriptor}{rest[cut..]}";
        }

        Short = new RawPath(rest);
    }

    /// <summary>The folders to open, one after the other. Empty for a path of ordinary length.</summary>
    public List<RawPath> Folders { get; } = [];

    /// <summary>The path that works once <see cref="Folders"/> are opened.</summary>
    public RawPath Short { get; }

    /// <summary>The commands that open the folders. If one is missing, nothing is found at the path.</summary>
    public string Opening => string.Concat(Folders.Select(Quote).Select(
        folder => $"if [ -d {folder} ]; then exec {_descriptor}< {folder}; else exec {_descriptor}< /dev/null; fi; "));

    public static bool IsLong(RawPath path) => path.Bytes.Length > Longest;
}
