namespace VBackup.Tests.EndToEnd.Faults;

public static class Destinations
{
    public static readonly string[] OverSsh = ["rsync-ssh", "sftp", "ssh-gpg", "borg-ssh", "restic"];

    /// <summary>A <c>sync</c> section of any type that writes to a folder. Those with versions keep one.</summary>
    public static object Sync(string type, object host, string folder, int retries = 0) => new
    {
        type,
        retries,
        retry_delay = 0,
        interval = new { frame = "DAILY" },
        config = type switch
        {
            "local" => new { path = folder },
            "rsync-ssh" => new { host, path_prefix = Path.GetDirectoryName(folder), dirname = Path.GetFileName(folder) },
            "sftp" => new { host, remote_path = folder },
            "ssh-gpg" => new { host, remote_path = folder, encryption_key = "a key" },
            "borg-ssh" => new { host, directory = folder, encryption_key = "a key", keep = new { secondly = 1 } },
            _ => (object)new { host, repository = folder, encryption_key = "a key", keep = new { secondly = 1 } },
        },
    };
}
