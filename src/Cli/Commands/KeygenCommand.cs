using System.CommandLine;
using VBackup.Cli.Invoking;
using VBackup.Core;
using VBackup.Core.Configuration.Binding;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.Ssh;
using VBackup.Core.Tools;

namespace VBackup.Cli.Commands;

internal static class KeygenCommand
{
    private const string UsualFile = "~/.ssh/vbackup_ed25519";
    private const string UsualFolder = "backups";

    private static readonly Tool Keygen = new("ssh-keygen", "openssh-client");

    private static readonly Option<KeyUse> Use = new("--for")
    {
        Description = "What the key may run on the server; by default rsync",
        HelpName = "rsync|borg|sftp",
    };

    private static readonly Option<string> Folder = new("--path")
    {
        Description = $"Its folder on the server, in which %h is this host; by default {UsualFolder}",
        HelpName = "DIR",
    };

    private static readonly Option<string> KeyFile = new("--key-file")
    {
        Description = $"The private key; by default {UsualFile}. One that exists is kept",
        HelpName = "FILE",
    };

    private static readonly Option<bool> ReadOnly =
        Flags.Switch("For a host that only restores; not with borg", "--read-only");

    public static Command Create() => new Verb(
        "keygen", "Make an SSH key pair, and print a restricted line for the server's authorized_keys",
        [Use, Folder, ReadOnly, KeyFile, Flags.DryRun], ExecuteAsync)
    {
        Examples = ["keygen --for rsync --path /tank/backups"],
    };

    private static async Task<int> ExecuteAsync(Invocation invocation)
    {
        var use = invocation.Get(Use);
        var file = Paths.Absolute(invocation.Get(KeyFile) ?? UsualFile, Environment.CurrentDirectory);
        var folder = HostPlaceholder.Expand(invocation.Get(Folder) ?? UsualFolder, Environment.MachineName);
        var restrictions = KeyRestrictions.For(use, folder, invocation.Get(ReadOnly));
        var isNew = !Path.Exists(file);
        if (invocation.Get(Flags.DryRun))
        {
            invocation.Print(
                new { DryRun = true, KeyFile = file, Created = isNew, Restrictions = restrictions },
                () => invocation.Screen.WriteResult(
                    $"{(isNew ? "Create" : "Keep")} the key {file}, and print its line with {restrictions}"));
            return ExitCode.Success;
        }

        var publicKey = await PublicKeyAsync(file, isNew, new ToolRunner(invocation.Log), invocation.Cancel);
        var line = $"{restrictions} {publicKey}";
        invocation.Print(
            new { KeyFile = file, Created = isNew, PublicKey = publicKey, AuthorizedKeysLine = line },
            () =>
            {
                invocation.Log.Information(
                    "{What:l} {File:l}. Name it as ssh_key_file in the job's host.",
                    isNew ? "Created the key" : "Kept the key", file);
                invocation.Log.Information("{Advice:l}", KeyRestrictions.Advice(use, folder));
                invocation.Log.Information("Add this line to ~/.ssh/authorized_keys on the server:");
                invocation.Screen.WriteResult(line);
            });
        return ExitCode.Success;
    }

    private static async Task<string> PublicKeyAsync(
        string file, bool isNew, ToolRunner tools, CancellationToken cancel)
    {
        if (!Keygen.IsInstalled)
        {
            throw new BackupException($"{Keygen.HowToInstall}.");
        }

        if (isNew)
        {
            // ssh-keygen would write over the public half of a key whose private half is kept elsewhere.
            if (Path.Exists($"{file}.pub"))
            {
                throw new BackupException($"{file}.pub exists, and belongs to another key. Name another --key-file.");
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
