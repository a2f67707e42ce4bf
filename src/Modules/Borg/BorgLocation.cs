using VBackup.Core.Platform.Files;
using VBackup.Core.Ssh;

namespace VBackup.Modules.Borg;

/// <summary>Where a repository lies: in a folder of this machine or, with a host, on an SSH server.</summary>
internal sealed record BorgLocation(string Directory, SshHost? Host = null, string? RemoteBorg = null)
{
    // What a store was called in the containers of 2.x.
    private const string InContainer = "/destination";

    public string Url => Host is null
        ? Directory
        : $"ssh://{Host.Login}:{Host.Port}{Directory[0] switch { '/' => "", '~' => "/", _ => "/./" }}{Directory.TrimEnd('/')}";

    /// <summary>As an argument, in which borg takes braces for placeholders.</summary>
    public string Argument => Literal(Url);

    /// <summary>Whether this is an existing local repository that its group can write to, and so may make backups in.</summary>
    public bool IsSharedWithGroup =>
        Host is null && File.Exists(Path.Join(Directory, "config"))
        && File.GetUnixFileMode(Directory).HasFlag(UnixFileMode.GroupWrite)
        && File.GetUnixFileMode(Path.Join(Directory, "config")).HasFlag(UnixFileMode.GroupWrite);

    public static string Literal(string text) =>
        text.Replace("{", "{{", StringComparison.Ordinal).Replace("}", "}}", StringComparison.Ordinal);

    /// <summary>Whether borg remembers this repository under another name for the same place, and would abort as if it had moved.</summary>
    public bool IsKnownByAnotherName(string baseDirectory)
    {
        var (security, caches) = (Path.Join(baseDirectory, ".config/borg/security"), Path.Join(baseDirectory, ".cache/borg"));
        IEnumerable<string?> ids = Host is null ? [Setting(Path.Join(Directory, "config"), "id = ")]
            : Paths.IsReadableDirectory(security) ? System.IO.Directory.GetDirectories(security).Select(Path.GetFileName)
            : [];
        return ids.OfType<string>()
            .SelectMany(id => new[] { Setting(Path.Join(security, id, "location"), ""), Setting(
                Path.Join(caches, id, "config"), "previous_location = ") })
            .Any(name => name is not null && name != Url && (Host is null ? name == InContainer : Plain(name) == Plain(Url)));
    }

    private static string? Setting(string file, string start) => File.Exists(file)
        ? File.ReadLines(file).FirstOrDefault(line => line.StartsWith(start, StringComparison.Ordinal))?[start.Length..]
        : null;

    private static string Plain(string url) =>
        url.Replace(":22/", "/", StringComparison.Ordinal).Replace("/./", "/~/", StringComparison.Ordinal)
            .Replace("/~/~/", "/~/", StringComparison.Ordinal).TrimEnd('/');
}
