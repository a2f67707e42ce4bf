using VBackup.Core;
using VBackup.Core.Files;
using VBackup.Core.Secrets;
using VBackup.Core.Tools;

namespace VBackup.Modules.Ssh;

/// <summary>
/// Sets up the OpenSSH client for one host, in files of a step's scratch folder. The user's own SSH config plays no part.
/// </summary>
internal sealed class OpenSsh
{
    private const string PinnedName = "vbackup-pinned-host";

    private readonly SshHost _host;
    private readonly (string, string?)[] _environment = [];

    public OpenSsh(SshHost host, Scratch scratch)
    {
        _host = host;
        var knownHosts = host.RawHostKey
            ? host.HostKey
            : string.Join('\n', HostKey.FindAll(host.HostKey).Select(key => $"{PinnedName} {key}"));
        List<string> config =
        [
            $"Port {host.Port}",
            $"UserKnownHostsFile {Quote(scratch.NewFile("known_hosts", knownHosts + "\n"))}",
            "GlobalKnownHostsFile /dev/null",
            "StrictHostKeyChecking yes", "CheckHostIP no", "UpdateHostKeys no",
            "ConnectTimeout 30", "ServerAliveInterval 15", "ServerAliveCountMax 4", "LogLevel ERROR", "NumberOfPasswordPrompts 1",
        ];
        if (!host.RawHostKey)
        {
            config.Add($"HostKeyAlias {PinnedName}");
        }

        var keyFile = host.SshKey is { IsBlank: false } key
            ? scratch.NewFile("key", key.Value.ReplaceLineEndings("\n").Trim() + "\n")
            : host.SshKeyFile;
        if (keyFile is not null)
        {
            config.AddRange(File.Exists(keyFile)
                ? [$"IdentityFile {Quote(keyFile)}", "IdentitiesOnly yes"]
                : throw new BackupException($"the ssh_key_file {keyFile} does not exist. Correct the path."));
        }

        if (host.Password is { IsBlank: false } password)
        {
            config.Add($"PubkeyAuthentication {(keyFile is null ? "no" : "yes")}");
            _environment = AskPass(password, scratch);
        }
        else
        {
            config.Add("BatchMode yes");
        }

        Command = $"ssh -F \"{scratch.NewFile("ssh_config", string.Join('\n', config) + "\n")}\"";
    }

    /// <summary>For a tool's remote-shell option.</summary>
    public string Command { get; }

    public static void RequireClient() => _ = new ToolCall("ssh", []) { Package = "openssh-client" }.Checked();

    /// <summary>Runs a tool that was given <see cref="Command"/>, and explains SSH's own failures.</summary>
    public async Task<ToolResult> RunAsync(ToolCall call, ToolRunner tools, CancellationToken cancel)
    {
        try
        {
            return await tools.RunAsync(call.WithEnvironment(_environment), cancel);
        }
        catch (ToolException error) when (Explain(error.Result) is { } explanation)
        {
            throw new BackupException(explanation, error);
        }
    }

    private static string Quote(string path) => $"\"{path.Replace("%", "%%", StringComparison.Ordinal)}\"";

    /// <summary>ssh takes a password only from a terminal or from a program that it starts.</summary>
    private static (string, string?)[] AskPass(Secret password, Scratch scratch)
    {
        var script = scratch.NewFile("askpass", "#!/bin/sh\nexec cat \"$VBACKUP_PASSWORD_FILE\"\n");
        File.SetUnixFileMode(script, Disk.PrivateFile | UnixFileMode.UserExecute);
        if (!Paths.IsExecutable(script))
        {
            throw new BackupException("a password login needs a tmp_dir in which programs may run. Set another tmp_dir, or log in by key.");
        }

        var file = scratch.NewFile("password", password.SingleLine);
        return [("SSH_ASKPASS", script), ("SSH_ASKPASS_REQUIRE", "force"), ("DISPLAY", "none"), ("VBACKUP_PASSWORD_FILE", file)];
    }

    private string? Explain(ToolResult result) =>
        result.Mentions("Host key verification failed")
            ? $"the host key of {_host.Hostname} is not the one in host_key. "
                + $"If the server was set up anew, `{_host.TrustCommand}` shows the key to pin."
        : result.Mentions($"@{_host.Hostname}: Permission denied")
            ? $"{_host.Login} refused the login. Check user, ssh_key and password. "
                + $"ssh said: {string.Join(' ', result.Messages.Where(IsFromSsh).TakeLast(2))}"
        : result.Messages.FirstOrDefault(line => line.StartsWith("ssh: ", StringComparison.Ordinal));

    private static bool IsFromSsh(string line) =>
        line.Contains("Load key", StringComparison.Ordinal) || line.Contains("Permission denied", StringComparison.Ordinal);
}
