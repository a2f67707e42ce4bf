using VBackup.Core;

namespace VBackup.Modules.Sync.Rclone;

/// <summary>Puts rclone's errors into words for the user.</summary>
internal static class RcloneErrors
{
    private const string CheckLogin = "Check the remote's login with `rclone config`.";

    // The errors that another attempt will not mend.
    private static readonly (string Sign, string Remedy)[] Remedies =
    [
        ("didn't find section in config file",
            "rclone knows no remote of that name. Create it with `rclone config`, or set config_file."),
        ("unable to decrypt configuration", "Put the config's password into environment, as RCLONE_CONFIG_PASS."),
        ("Failed to read password", "rclone cannot ask for a password here. Store it with `rclone config`."),
        ("Failed to read line", "rclone cannot ask a question here. Complete the remote with `rclone config`."),
        ("is a file not a directory", "remote must name a folder."),
        ("invalid_grant", "The login has expired. Renew it with `rclone config reconnect`."),
        ("401 Unauthorized", CheckLogin),
        ("unable to authenticate", CheckLogin),
        ("InvalidAccessKeyId", CheckLogin),
        ("SignatureDoesNotMatch", CheckLogin),
    ];

    /// <param name="action">What has failed, as in "cannot ACTION rclone:name:path".</param>
    public static RcloneException Explain(RcloneOptions options, string action, string cause)
    {
        var remedy = Array.Find(Remedies, known => cause.Contains(known.Sign, StringComparison.Ordinal)).Remedy;
        var words = WithoutSecrets(options, cause).ReplaceLineEndings(" ").TrimEnd('.', ' ');
        return new RcloneException($"cannot {action} {options.Place}: {words}. {remedy}".TrimEnd())
        {
            IsFinal = remedy is not null,
            IsMissingFolder = cause.EndsWith("directory not found", StringComparison.Ordinal),
        };
    }

    public static string WithoutSecrets(RcloneOptions options, string text) =>
        text.Replace(options.Remote, $"{options.Server}:{options.Folder}", StringComparison.Ordinal);
}

/// <summary>rclone has failed a request, or has ended.</summary>
internal sealed class RcloneException(string message) : BackupException(message)
{
    /// <summary>Whether the remote has answered that it has no such folder.</summary>
    public bool IsMissingFolder { get; init; }
}
