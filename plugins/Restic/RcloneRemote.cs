using VBackup.Core;
using VBackup.Core.Tools;

namespace VBackup.Plugins.Restic;

/// <summary>The remote of a repository that restic reaches through rclone.</summary>
internal sealed class RcloneRemote(string remote)
{
    private const string Prefix = "rclone:";
    private const int NoSuchFolder = 3;

    private static readonly Tool Program = new("rclone", "rclone");

    public string Repository => Prefix + Argument;

    public (string Name, string? Value)[] Variables => NeedsAlias
        ? [("RCLONE_CONFIG_VBACKUP_REPOSITORY_TYPE", "alias"), ("RCLONE_CONFIG_VBACKUP_REPOSITORY_REMOTE", remote)]
        : [];

    /// <summary>restic gives rclone its remote as an argument, and a connection string may hold a password.</summary>
    private bool NeedsAlias => remote.Contains('=');

    private string Argument => NeedsAlias ? "vbackup_repository:" : remote;

    /// <summary>Null for a repository with another back end.</summary>
    public static RcloneRemote? In(string repository) =>
        repository.StartsWith(Prefix, StringComparison.Ordinal) ? new(repository[Prefix.Length..]) : null;

    /// <summary>
    /// rclone 1.60 tells restic that a file is missing whatever has gone wrong. And restic may drop its last words.
    /// </summary>
    public static bool MayBeUnreached(ToolException error) =>
        error.Result.Mentions("Is there a repository") || error.Result.Mentions("error talking HTTP to rclone");

    /// <summary>Throws rclone's own error, unless the remote lists its folder or says that it has none.</summary>
    public async Task RequireAnswerAsync(
        IEnumerable<(string Name, string? Value)> environment, ToolRunner tools, CancellationToken cancel)
    {
        var call = Program.Call("lsf", "--", Argument).WithEnvironment([.. environment]) with
        {
            GoodExitCodes = [0, NoSuchFolder],
            UsesNetwork = true,
        };
        try
        {
            await tools.RunAsync(call, cancel);
        }
        catch (ToolException error)
        {
            throw new BackupException(
                $"the repository cannot be reached: {error.Message}. Check the remote with `rclone config`.", error);
        }
    }
}
