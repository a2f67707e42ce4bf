using VBackup.Core;
using VBackup.Core.Files;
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

    /// <summary>A symlink to the folder, which borg is given in its place. See <see cref="LinkIfMisread"/>.</summary>
    public string? Link { get; private init; }

    /// <summary>
    /// Whether the repository is put together from a mirror. A mirror may keep segments that the store has compacted
    /// away, which harm nothing but fail borg's comparison of the segments with the index.
    /// </summary>
    public bool IsFromMirror { get; init; }

    /// <summary>The folder that the repository's segments are links into, if they are links.</summary>
    public string? SegmentFolder { get; init; }

    /// <summary>The URL as an argument. A slash keeps a final colon apart from the two before an archive.</summary>
    public string Argument => Link ?? BorgPlaceholders.Escape(Url.EndsWith(':') ? $"{Url}/" : Url);

    /// <summary>
    /// Whether this is an existing local repository in which the members of its group may make backups.
    /// </summary>
    public bool IsSharedWithGroup =>
        Host is null && File.Exists(Path.Join(Directory, "config"))
        && File.GetUnixFileMode(Directory).HasFlag(UnixFileMode.GroupWrite)
        && File.GetUnixFileMode(Path.Join(Directory, "config")).HasFlag(UnixFileMode.GroupWrite);

    /// <summary>The argument that names one archive of the repository.</summary>
    public string Archive(string name) => $"{Argument}::{BorgPlaceholders.Escape(name)}";

    /// <summary>
    /// Gives a local folder a plain name if borg would misread its own. Escaping is not enough, because borg parses the
    /// path a second time once it has removed the escapes.
    /// </summary>
    public BorgLocation LinkIfMisread(Scratch scratch)
    {
        if (!IsMisread(Directory))
        {
            return this;
        }

        var link = Path.Join(scratch.NewDirectory("borg"), "repository");
        if (IsMisread(link))
        {
            throw new BackupException(
                $"borg cannot open {Directory}, because both that path and tmp_dir have a brace or a double colon. "
                + "Set a tmp_dir without them.")
            {
                IsFinal = true,
            };
        }

        File.CreateSymbolicLink(link, Directory);
        return this with { Link = link };
    }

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

    private static bool IsMisread(string path) =>
        path.AsSpan().ContainsAny('{', '}') || path.Contains("::", StringComparison.Ordinal);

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
