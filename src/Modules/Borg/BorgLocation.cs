using VBackup.Core.Platform.Files;
using VBackup.Core.Ssh;

namespace VBackup.Modules.Borg;

/// <summary>Where a repository lies: in a folder of this machine or, with a host, on an SSH server.</summary>
internal sealed record BorgLocation(string Directory, SshHost? Host = null, string? RemoteBorg = null)
{
    // The path under which borg saw a store in the containers of 2.x.
    private const string InContainer = "/destination";

    public string Url => Host is null
        ? Directory
        : $"ssh://{Host.Login}:{Host.Port}"
            + $"{Directory[0] switch { '/' => "", '~' => "/", _ => "/./" }}{Directory.TrimEnd('/')}";

    /// <summary>The URL as an argument. Braces are doubled, because borg takes them for placeholders.</summary>
    public string Argument => Literal(Url);

    /// <summary>
    /// Whether this is an existing local repository in which the members of its group may make backups.
    /// </summary>
    public bool IsSharedWithGroup =>
        Host is null && File.Exists(Path.Join(Directory, "config"))
        && File.GetUnixFileMode(Directory).HasFlag(UnixFileMode.GroupWrite)
        && File.GetUnixFileMode(Path.Join(Directory, "config")).HasFlag(UnixFileMode.GroupWrite);

    public static string Literal(string text) =>
        text.Replace("{", "{{", StringComparison.Ordinal).Replace("}", "}}", StringComparison.Ordinal);

    /// <summary>The argument that names one archive of the repository.</summary>
    public string Archive(string name) => $"{Argument}::{Literal(name)}";

    /// <summary>
    /// Whether borg remembers this repository under another name for the same place, and would abort as if the
    /// repository had moved.
    /// </summary>
    public bool IsKnownByAnotherName(string baseDirectory)
    {
        var security = Path.Join(baseDirectory, ".config/borg/security");
        var caches = Path.Join(baseDirectory, ".cache/borg");
        return RepositoryIds(security).SelectMany(RememberedNames).Any(IsOtherNameOfThisPlace);

        string?[] RememberedNames(string id) =>
        [
            Setting(Path.Join(security, id, "location"), ""),
            Setting(Path.Join(caches, id, "config"), "previous_location = "),
        ];
    }

    private bool IsOtherNameOfThisPlace(string? name) =>
        name is not null && name != Url && (Host is null ? name == InContainer : Plain(name) == Plain(Url));

    /// <summary>The id of a local repository or, for a remote one, every id that borg remembers.</summary>
    private IEnumerable<string> RepositoryIds(string securityFolder)
    {
        if (Host is null)
        {
            return Setting(Path.Join(Directory, "config"), "id = ") is { } id ? [id] : [];
        }

        return Paths.IsReadableDirectory(securityFolder)
            ? System.IO.Directory.GetDirectories(securityFolder).Select(folder => Path.GetFileName(folder))
            : [];
    }

    private static string? Setting(string file, string start) => File.Exists(file)
        ? File.ReadLines(file).FirstOrDefault(line => line.StartsWith(start, StringComparison.Ordinal))?[start.Length..]
        : null;

    private static string Plain(string url) =>
        url.Replace(":22/", "/", StringComparison.Ordinal).Replace("/./", "/~/", StringComparison.Ordinal)
            .Replace("/~/~/", "/~/", StringComparison.Ordinal).TrimEnd('/');
}
