using VBackup.Core.Platform.Files;
using VBackup.Core.Tools;

namespace VBackup.Core.Platform.Ssh;

/// <summary>An SSH key without a passphrase, for logins that nobody attends.</summary>
internal static class SshKeyPair
{
    public static Tool Keygen { get; } = new("ssh-keygen", "openssh-client");

    /// <summary>Makes the key unless its file exists, and returns its public half.</summary>
    public static async Task<string> EnsureAsync(string file, ToolRunner tools, CancellationToken cancel)
    {
        if (!Keygen.IsInstalled)
        {
            throw new BackupException($"{Keygen.HowToInstall}.");
        }

        if (!Path.Exists(file))
        {
            // ssh-keygen would write over the public half of a key whose private half is kept elsewhere.
            if (Path.Exists($"{file}.pub"))
            {
                throw new BackupException(
                    $"{file}.pub exists, and belongs to another key. Move it away, or put its private key back.");
            }

            Disk.CreatePrivateDirectory(Path.GetDirectoryName(file)!);
            await tools.RunAsync(
                Keygen.Call("-q", "-t", "ed25519", "-N", "", "-C", $"vbackup@{Environment.MachineName}", "-f", file),
                cancel);
        }

        return (await ToolRunner.ReadAsync(
            Keygen.Call("-y", "-P", "", "-f", file), call => tools.RunAsync(call, cancel))).Trim();
    }
}
