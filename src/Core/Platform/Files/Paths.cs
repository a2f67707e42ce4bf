using System.Text;
using VBackup.Core.Files;

namespace VBackup.Core.Platform.Files;

/// <summary>Questions about paths.</summary>
internal static class Paths
{
    /// <summary>A new file system already has this folder, so the folder is no sign of data.</summary>
    public const string LostAndFound = "lost+found";

    private const int LongestPath = 4096;

    public static string Home =>
        Environment.GetFolderPath(Environment.SpecialFolder.UserProfile, Environment.SpecialFolderOption.DoNotVerify);

    /// <summary>Where vbackup keeps the state that belongs to the user rather than to a config.</summary>
    public static string UserStateFolder => UserFolder("XDG_STATE_HOME", ".local/state");

    /// <summary>vbackup's folder within one of the user's that an XDG variable names.</summary>
    public static string UserFolder(string variable, string belowHome) =>
        Path.Join(
            Environment.GetEnvironmentVariable(variable) is ['/', ..] and var folder
                ? folder
                : Path.Join(Home, belowHome),
            "vbackup");

    /// <summary>The absolute form, with <c>~</c> expanded and no trailing slash.</summary>
    public static string Absolute(string path, string baseDirectory) =>
        Path.TrimEndingDirectorySeparator(
            Path.GetFullPath(
                path == "~" || path.StartsWith("~/", StringComparison.Ordinal) ? Home + path[1..] : path,
                baseDirectory));

    /// <summary>The path with every symlink resolved, as far as the path exists.</summary>
    public static string Real(string path)
    {
        if (Resolve(RawPath.From(path)) is { } resolved)
        {
            return resolved.ToString();
        }

        return Path.GetDirectoryName(path) is { Length: > 0 } parent
            ? Path.Join(Real(parent), Path.GetFileName(path))
            : path;
    }

    /// <summary>
    /// The absolute path with every symlink resolved. Null if the path does not exist or cannot be followed.
    /// </summary>
    public static RawPath? Resolve(RawPath path)
    {
        var resolved = new byte[LongestPath];
        return Libc.RealPath(path.ToNative(), resolved) == 0
            ? null
            : new RawPath(Encoding.Latin1.GetString(resolved, 0, Array.IndexOf(resolved, (byte)0)));
    }

    public static string NearestExisting(string path) =>
        Directory.Exists(path) ? path : NearestExisting(Path.GetDirectoryName(path)!);

    /// <summary>Why this user can neither write to a folder nor create it. Null if the user can.</summary>
    public static string? WhyNotWritable(string folder)
    {
        if (Above(folder).Prepend(folder).FirstOrDefault(File.Exists) is { } file)
        {
            return $"{file} is a file, where a folder has to be";
        }

        var existing = NearestExisting(folder);
        return IsWritable(existing) ? null : $"this user cannot write to {existing}";
    }

    /// <summary>
    /// The way from a directory down to a path: empty for the directory itself, null for a path outside it.
    /// </summary>
    public static string? Below(string directory, string path)
    {
        var prefix = directory.TrimEnd('/') + "/";
        if (path == directory)
        {
            return "";
        }

        return path.StartsWith(prefix, StringComparison.Ordinal) ? path[prefix.Length..] : null;
    }

    /// <summary>The folders that lead to a path, the innermost first.</summary>
    public static IEnumerable<string> Above(string path)
    {
        for (var end = path.LastIndexOf('/'); end > 0; end = path.LastIndexOf('/', end - 1))
        {
            yield return path[..end];
        }
    }

    public static bool Overlap(string first, string second) =>
        (Below(first, second) ?? Below(second, first)) is not null;

    /// <summary>
    /// When a file was last written, following symlinks. The earliest possible time for a file that cannot be seen.
    /// </summary>
    public static DateTimeOffset LastWritten(string path) => new FileInfo(Real(path)) is { Exists: true } file
        ? file.LastWriteTimeUtc
        : DateTimeOffset.MinValue;

    public static bool IsExecutable(string path) => File.Exists(path) && Permits(path, 1);

    public static bool IsWritable(string path) => Permits(path, 2);

    public static bool IsReadableDirectory(string path) => Directory.Exists(path) && Permits(path, 4 | 1);

    public static bool IsReadableFile(string path) =>
        FileStatus.Of(RawPath.From(Real(path))) is { IsFile: true } && Permits(path, 4);

    private static bool Permits(string path, int access) => Libc.Access(RawPath.From(path).ToNative(), access) == 0;
}
