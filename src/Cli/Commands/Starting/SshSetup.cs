using VBackup.Cli.Invoking;
using VBackup.Cli.Output;
using VBackup.Core;
using VBackup.Core.Onboarding.Destinations;
using VBackup.Core.Onboarding.Probing;
using VBackup.Core.Platform.Ssh;
using VBackup.Core.Tools;

namespace VBackup.Cli.Commands.Starting;

/// <summary>Pins an SSH server's host key, and gets a key of vbackup's own into its authorized_keys.</summary>
internal sealed class SshSetup(Invocation invocation, ToolRunner tools, DestinationTrial trial, string keyFile)
{
    /// <returns>The destination with all that a config needs in order to log in.</returns>
    public async Task<SftpDestination> PrepareAsync(SftpDestination given)
    {
        var login = await UserLogin.ResolveAsync(given.Host, given.Port, given.User, tools, invocation.Cancel);
        var server = given with { Host = login.Hostname, Port = login.Port, User = login.User };
        if (invocation.Get(Flags.DryRun))
        {
            return server;
        }

        var hostKey = await TrustAsync(login);
        server = server with { HostKey = $"{hostKey}" };
        var isKeyNew = !Path.Exists(keyFile);
        var publicKey = await SshKeyPair.EnsureAsync(keyFile, tools, invocation.Cancel);
        if (isKeyNew || !await AcceptsKeyAsync(server))
        {
            // The key starts in the home folder, so a path means the same to vbackup as to restic with any other login.
            var line = $"{KeyRestrictions.For(KeyUse.Sftp, "~", isReadOnly: false)} {publicKey}";
            if (!await TryToInstallAsync(login, hostKey, line) || !await AcceptsKeyAsync(server))
            {
                await AwaitUserAsync(server, line);
            }
        }

        return server.MayMeanRoot ? await SettleFolderAsync(server) : server;
    }

    private async Task<HostKey> TrustAsync(UserLogin login)
    {
        var (key, isKnown) = await login.FindHostKeyAsync(tools, invocation.Cancel);
        invocation.Log.Information(
            "{Host:l} shows the host key {Fingerprint:l}{Known:l}.",
            login.Hostname, key.Fingerprint, isKnown ? ", as known_hosts expects" : "");
        if (isKnown)
        {
            return key;
        }

        invocation.Log.Information(
            "Compare it with `ssh-keyscan {Port:l}localhost | ssh-keygen -lf -` on the server.",
            login.Port == 22 ? "" : $"-p {login.Port} ");
        if (Screen.CanPrompt && !await Prompts.ConfirmAsync("Is that the server's key?", invocation.Cancel))
        {
            throw new BackupException("the host key was not confirmed, so nothing was set up.");
        }

        return key;
    }

    private async Task<bool> AcceptsKeyAsync(SftpDestination server)
    {
        try
        {
            await trial.TryLoginAsync(server);
            return true;
        }
        catch (LoginRefusedException)
        {
            return false;
        }
    }

    private async Task<bool> TryToInstallAsync(UserLogin login, HostKey hostKey, string line)
    {
        invocation.Log.Information(
            "Logging in to {Host:l} as {User:l}, to add a key for SFTP only to ~/.ssh/authorized_keys there.",
            login.Hostname, login.User);
        await using var step = trial.NewStep();
        var call = login.Authorize(line, hostKey, mayAsk: Screen.CanPrompt, step.Scratch);
        if (Screen.CanPrompt)
        {
            return await new Foreground([call.Tool.Program, .. call.Arguments]).RunAsync(invocation.Cancel) == 0;
        }

        try
        {
            await tools.RunAsync(call, invocation.Cancel);
            return true;
        }
        catch (ToolException error)
        {
            invocation.Log.Information("{Problem:l}", error.Message);
            return false;
        }
    }

    private async Task AwaitUserAsync(SftpDestination server, string line)
    {
        var problem = $"{server.Host} does not accept vbackup's key yet";
        var request = $"Add this line to ~/.ssh/authorized_keys of {server.User} there";
        if (!Screen.CanPrompt)
        {
            throw new BackupException(
                $"{problem}. {request}, and repeat this command. The key stays in {keyFile}.\n{line}");
        }

        do
        {
            invocation.Screen.WriteLog($"{problem}. {request}:\n{line}");
            await Prompts.AskAsync("Enter tries again, and Ctrl+C gives up.", fallback: null, invocation.Cancel);
        }
        while (!await AcceptsKeyAsync(server));
    }

    /// <summary>
    /// Someone who writes <c>sftp://nas/mnt/disk</c> hardly wants <c>~/mnt/disk</c>. So a path counts from the root if
    /// more of it exists there than in the home folder.
    /// </summary>
    private async Task<SftpDestination> SettleFolderAsync(SftpDestination server)
    {
        if (await CountExistingAsync(server, from: "/") <= await CountExistingAsync(server, from: ""))
        {
            return server;
        }

        var fromRoot = server with { Folder = $"/{server.Folder}" };
        var fromHome = server with { Folder = $"~/{server.Folder}" };
        invocation.Log.Information(
            "Using {Folder:l} on {Host:l}. For a folder in the home folder there, write {FromHome:l}.",
            fromRoot.Folder, server.Host, fromHome.Show());
        return fromRoot;
    }

    /// <summary>How many of the leading names of the server's path exist, starting in a folder.</summary>
    private async Task<int> CountExistingAsync(SftpDestination server, string from)
    {
        var count = 0;
        var folder = from;
        foreach (var name in server.Folder.Split('/', StringSplitOptions.RemoveEmptyEntries))
        {
            if (!(await trial.ListNamesAsync(server with { Folder = folder })).Contains(name))
            {
                break;
            }

            count++;
            folder = Path.Join(folder, name);
        }

        return count;
    }
}
