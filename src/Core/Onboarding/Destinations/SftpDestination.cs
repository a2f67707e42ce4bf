using System.Text.RegularExpressions;
using VBackup.Core.Onboarding.Writing;
using VBackup.Core.Platform;
using VBackup.Core.Ssh;
using static VBackup.Core.Onboarding.Writing.ConfigLines;

namespace VBackup.Core.Onboarding.Destinations;

/// <summary>
/// A folder on an SSH server. As for restic and OpenSSH, the path of its URL counts from the home folder, unless it
/// starts with a second slash.
/// </summary>
/// <param name="User">Null until the user's SSH config has been asked, if the URL names none. So is the port.</param>
/// <param name="Folder">Absolute, or relative to the home folder.</param>
internal sealed partial record SftpDestination(string? User, string Host, int? Port, string Folder) : Destination
{
    private const int UsualPort = 22;

    /// <summary>Whether the URL has a single slash before its path, by which some people mean the root.</summary>
    public bool MayMeanRoot { get; init; }

    /// <summary>The server's public key. A dry run, which asks no server, shows the placeholder.</summary>
    public string HostKey { get; init; } = "the key that the server shows";

    public override string SyncType => "sftp";

    public override string UsualName =>
        Uri.CheckHostName(Host) == UriHostNameType.Dns ? Host.Split('.')[0] : "server";

    private string HostEntry => Entry(
        "host",
        Section(
            TextEntry("hostname", Host),
            Entry("port", $"{Port ?? UsualPort}"),
            TextEntry("user", User ?? Environment.UserName),
            TextEntry("ssh_key_file", SecretFiles.SshKey),
            TextEntry("host_key", HostKey)));

    public static SftpDestination Of(string text)
    {
        var url = Url().Match(text);
        var user = url.Groups["user"].Success ? Uri.UnescapeDataString(url.Groups["user"].Value) : null;
        int? port = url.Groups["port"].Success ? int.Parse(url.Groups["port"].Value) : null;
        var path = Uri.UnescapeDataString(url.Groups["path"].Value);
        var hasBadUser = user is not null && (user[0] == '-' || user.Any(c => c is <= ' ' or '/'));
        if (!url.Success || port is < 1 or > 65535 || hasBadUser || path.Any(char.IsControl))
        {
            throw new UsageException(
                "write an SSH server as sftp://user@host:port/path, with no password. The user and the port may be "
                + "left out.");
        }

        var folder = Path.TrimEndingDirectorySeparator(SshHost.FromHome(path));
        return new SftpDestination(user, url.Groups["host"].Value.Trim('[', ']'), port, folder)
        {
            MayMeanRoot = path is [not ('/' or '~'), ..],
        };
    }

    public override IEnumerable<string> SyncConfig(string folder) =>
        [HostEntry, TextEntry("remote_path", Path.Join(Folder, folder) is { Length: > 0 } path ? path : ".")];

    public override IEnumerable<string> RepositoryConfig(string folder) =>
        [HostEntry, TextEntry("repository", Path.Join(Folder, folder))];

    public override string ForRestic(string folder) =>
        Show(path => string.Join('/', path.Split('/').Select(Uri.EscapeDataString)), folder);

    public override string Show(string folder = "") => Show(path => path, folder);

    private string Show(Func<string, string> escape, string folder)
    {
        var user = User is null ? "" : $"{escape(User)}@";
        var host = Host.Contains(':') ? $"[{Host}]" : Host;
        var port = Port is null or UsualPort ? "" : $":{Port}";
        return $"sftp://{user}{host}{port}/{escape(Path.Join(Folder, folder))}";
    }

    [GeneratedRegex(
        @"^sftp://((?<user>[^:/]+)@)?(?<host>\w[\w.-]*|\[[\da-f:.]+\])(:(?<port>[0-9]{1,5}))?(/(?<path>.*))?\z",
        RegexOptions.IgnoreCase)]
    private static partial Regex Url();
}
