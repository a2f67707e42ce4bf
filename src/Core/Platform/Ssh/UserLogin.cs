using VBackup.Core.Files;
using VBackup.Core.Platform.Files;
using VBackup.Core.Ssh;
using VBackup.Core.Tools;

namespace VBackup.Core.Platform.Ssh;

/// <summary>How the user's own <c>ssh</c> reaches a server: with their config, known hosts, agent and keys.</summary>
/// <param name="Alias">The name that the user gives to <c>ssh</c>.</param>
/// <param name="KnownAs">The name under which the server stands in known_hosts.</param>
internal sealed record UserLogin(
    string Alias, string Hostname, int Port, string User, string KnownAs, IReadOnlyList<string> KnownHostsFiles)
{
    // One line without single quotes, so that it passes through any login shell.
    private const string AuthorizeScript =
        "cd && umask 077 && mkdir -p .ssh && f=.ssh/authorized_keys && touch $f && "
        + """{ grep -qxF -e "$1" $f || { [ -z "$(tail -c 1 $f)" ] || echo; echo "$1"; } >> $f; }""";

    /// <summary>Asks <c>ssh</c> what its config says of a host. This contacts no server.</summary>
    public static async Task<UserLogin> ResolveAsync(
        string alias, int? port, string? user, ToolRunner tools, CancellationToken cancel)
    {
        if (!OpenSsh.Client.IsInstalled)
        {
            throw new BackupException($"{OpenSsh.Client.HowToInstall}.");
        }

        string[] portOption = port is null ? [] : ["-p", $"{port}"];
        string[] userOption = user is null ? [] : ["-l", user];
        var query = OpenSsh.Client.Call(["-G", "-T", .. portOption, .. userOption, "--", alias]);
        var answer = await ToolRunner.ReadAsync(query, call => tools.RunAsync(call, cancel));
        var settings = answer.Split('\n').Select(line => line.Split(' '))
            .ToLookup(words => words[0], words => words[1..]);

        var hostname = Values("hostname").First();
        var ownPort = int.Parse(Values("port").First());
        var knownAs = Values("hostkeyalias").FirstOrDefault() ?? (ownPort == 22 ? hostname : $"[{hostname}]:{ownPort}");
        var files = Values("userknownhostsfile").Concat(Values("globalknownhostsfile")).Append("~/.ssh/known_hosts")
            .Select(file => Paths.Absolute(file, Paths.Home));
        return new UserLogin(
            alias, hostname, ownPort, Values("user").First(), knownAs, [.. files.Distinct().Where(File.Exists)]);

        IEnumerable<string> Values(string key) => settings[key].SelectMany(words => words);
    }

    /// <summary>Asks the server for its key. Throws if the user's known_hosts has only other keys for it.</summary>
    /// <returns>The key, and whether known_hosts vouches for it.</returns>
    public async Task<(HostKey Key, bool IsKnown)> FindHostKeyAsync(ToolRunner tools, CancellationToken cancel)
    {
        var shown = await HostKey.ScanAsync(Hostname, Port, tools, cancel);
        var lines = new List<(string File, string Text)>();
        foreach (var file in KnownHostsFiles)
        {
            var search = SshKeyPair.Keygen.Call("-F", KnownAs, "-f", file) with { GoodExitCodes = [0, 1] };
            var found = await ToolRunner.ReadAsync(search, call => tools.RunAsync(call, cancel));
            lines.AddRange(found.Split('\n').Where(line => line is [not '#', ..]).Select(line => (file, line)));
        }

        var revoked = lines.FindAll(line => line.Text.StartsWith("@revoked", StringComparison.Ordinal))
            .FindAll(line => HostKey.FindAll(line.Text).Any(shown.Contains));
        var trusted = lines.FindAll(line => line.Text[0] != '@');
        var match = shown.Intersect(trusted.SelectMany(line => HostKey.FindAll(line.Text))).FirstOrDefault();
        if (revoked.Count > 0 || (trusted.Count > 0 && match is null))
        {
            var file = revoked.Concat(trusted).First().File;
            throw new BackupException(
                $"{Hostname} shows the host key {shown[0].Fingerprint}, which {file} does not allow for it. "
                + "Another machine may be answering. If the server was set up anew, "
                + $"remove its old key with `{SshKeyPair.Keygen.Call("-R", KnownAs, "-f", file)}`.");
        }

        return (match ?? shown[0], IsKnown: match is not null);
    }

    /// <summary>The call of <c>ssh</c> that adds a line to the server's authorized_keys, unless it is there.</summary>
    /// <param name="hostKey">The only key that the server may show.</param>
    /// <param name="mayAsk">Whether ssh may ask for a password or a passphrase.</param>
    public ToolCall Authorize(string line, HostKey hostKey, bool mayAsk, Scratch scratch)
    {
        // With an alias, ssh looks the key up without the port. It also shows the alias when it asks for a password.
        var knownHosts = scratch.NewFile("known_hosts", $"{Hostname} {hostKey}\n");
        string[] options =
        [
            $"UserKnownHostsFile {OpenSsh.Quote(knownHosts)}", "GlobalKnownHostsFile /dev/null",
            $"HostKeyAlias {Hostname}", "StrictHostKeyChecking yes", "CheckHostIP no", "UpdateHostKeys no",
            "ControlPath none", "ClearAllForwardings yes", "ForwardAgent no", "RemoteCommand none",
            "ConnectTimeout 30", "ServerAliveInterval 15", "LogLevel ERROR", $"BatchMode {(mayAsk ? "no" : "yes")}",
        ];
        var command = new Tool("sh").Call("-c", AuthorizeScript, "sh", line);
        return OpenSsh.Client.Call(
        [
            "-n", "-T", .. options.SelectMany(option => new[] { "-o", option }), "-p", $"{Port}", "-l", User,
            "--", Alias, $"{command} >&2",
        ]);
    }
}
