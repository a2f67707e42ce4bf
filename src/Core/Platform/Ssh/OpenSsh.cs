using System.Text.RegularExpressions;
using VBackup.Core.Files;
using VBackup.Core.Platform.Ssh;
using VBackup.Core.Platform.Tools;
using VBackup.Core.Secrets;
using VBackup.Core.Tools;

namespace VBackup.Core.Ssh;

/// <summary>
/// Sets up the OpenSSH client for one host, in files of a step's scratch folder.
/// The user's own SSH config plays no part.
/// </summary>
public sealed partial class OpenSsh
{
    private const string PinnedName = "vbackup-pinned-host";

    private readonly SshHost _host;
    private readonly string _log;
    private readonly string _configFile;
    private readonly string[] _config;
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
            "ConnectTimeout 30", "ServerAliveInterval 15", "ServerAliveCountMax 4", "LogLevel ERROR",
            "NumberOfPasswordPrompts 1",
        ];
        if (!host.RawHostKey)
        {
            config.Add($"HostKeyAlias {PinnedName}");
        }

        var keyFile = host.SshKey is { IsBlank: false } key
            ? scratch.NewFile("key", key.Value.ReplaceLineEndings("\n").Trim() + "\n")
            : host.ExistingKeyFile;
        if (keyFile is not null)
        {
            config.AddRange([$"IdentityFile {Quote(keyFile)}", "IdentitiesOnly yes"]);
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

        // ssh logs into a file, because borg drops ssh's messages if borg notices the closed connection first.
        _log = scratch.NewFile("ssh_log", "");
        _config = [.. config];
        _configFile = scratch.NewFile("ssh_config", string.Join('\n', config) + "\n");
        Command = $"ssh -E \"{_log}\" -F \"{_configFile}\"";
    }

    /// <summary>The command line for a tool's remote-shell option.</summary>
    public string Command { get; }

    public static Tool Client { get; } = new("ssh", "openssh-client");

    /// <summary>Marks a call as one that logs in to this host.</summary>
    public static ToolCall Over(SshHost host, ToolCall call) => call with
    {
        AlsoNeeds = [.. call.AlsoNeeds, Client],
        UsesNetwork = true,
        Mounts = [.. call.Mounts, .. host.SshKeyFile is { } key ? [new Mount(key)] : Array.Empty<Mount>()],
    };

    /// <summary>Runs a tool that was given <see cref="Command"/>, and explains SSH's own failures.</summary>
    public async Task<ToolResult> RunAsync(ToolCall call, ToolRunner tools, CancellationToken cancel)
    {
        var overSsh = Over(_host, call).WithEnvironment(_environment);
        await ShareConnectionAsync(Launcher.NeedsHelper(overSsh) ? null : tools);
        try
        {
            return await tools.RunAsync(overSsh, cancel);
        }
        catch (ToolException error) when (File.ReadAllLines(_log) is var said)
        {
            await File.WriteAllTextAsync(_log, "", CancellationToken.None);
            var whole = new ToolException(call, error.Result with { Messages = [.. error.Result.Messages, .. said] });
            throw Explain(whole) ?? whole;
        }
    }

    internal static string Quote(string path) => $"\"{path.Replace("%", "%%", StringComparison.Ordinal)}\"";

    /// <summary>ssh takes a password only from a terminal or from a program that ssh starts.</summary>
    private static (string, string?)[] AskPass(Secret password, Scratch scratch)
    {
        var script = scratch.NewScript("askpass", "exec cat \"$VBACKUP_PASSWORD_FILE\"");
        var file = scratch.NewFile("password", password.SingleLine);
        return
        [
            ("SSH_ASKPASS", script),
            ("SSH_ASKPASS_REQUIRE", "force"),
            ("DISPLAY", "none"),
            ("VBACKUP_PASSWORD_FILE", file),
        ];
    }

    /// <param name="tools">Null for a call in a helper container, which cannot reach the socket.</param>
    private async Task ShareConnectionAsync(ToolRunner? tools)
    {
        var master = tools is null ? null : await tools.Connections.GetAsync(
            _host.Identity, () => Task.FromResult(new SshMaster(tools.Connections.Scratch.NewDirectory("ssh"), tools)));
        await File.WriteAllLinesAsync(_configFile, [.. _config, .. master?.Settings ?? []]);
        File.Delete(_log);
        if (master is not null)
        {
            File.CreateSymbolicLink(_log, master.Log);
        }

        await File.AppendAllTextAsync(_log, "");
    }

    private BackupException? Explain(ToolException error)
    {
        if (error.Result.Mentions("Host key verification failed"))
        {
            return _host.WrongHostKey(error);
        }

        if (error.Result.Mentions($"@{_host.Hostname}: Permission denied"))
        {
            return _host.Refusal(
                $"ssh said: {string.Join(' ', error.Result.Messages.Where(IsFromSsh).TakeLast(2))}", error);
        }

        if (error.Result.Messages.Select(line => OwnMessage().Match(line))
            .FirstOrDefault(match => match.Success) is { } own)
        {
            return new BackupException(own.Groups[1].Value, error);
        }

        return null;
    }

    /// <summary>Matches a message of ssh, with or without the prefix that a tool puts before it.</summary>
    [GeneratedRegex("^(?:Remote: |subprocess ssh: )?(ssh: .*)")]
    private static partial Regex OwnMessage();

    private static bool IsFromSsh(string line) =>
        line.Contains("Load key", StringComparison.Ordinal)
        || line.Contains("Permission denied", StringComparison.Ordinal);
}
