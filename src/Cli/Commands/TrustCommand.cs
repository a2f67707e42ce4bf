using System.CommandLine;
using VBackup.Cli.Invoking;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Ssh;
using VBackup.Core.Tools;

namespace VBackup.Cli.Commands;

internal static class TrustCommand
{
    private static readonly Argument<string> Server =
        new("HOST") { Description = "The server's name or address, optionally as host:port" };
    private static readonly Option<int?> Port =
        new("--port", "-p") { Description = "The SSH port, if not 22", HelpName = "PORT" };
    private static readonly Option<bool> KnownHosts = Flags.Switch(
        "Print a line for known_hosts, as an ssh:// engine needs", "--known-hosts");

    public static Command Create() => new Verb(
        "trust", "Show an SSH server's host key, to pin it in the config", [Port, KnownHosts], ExecuteAsync)
    {
        Arguments = { Server },
        Examples = ["trust nas.lan --port 2222", "trust nas.lan --known-hosts >> ~/.ssh/known_hosts"],
    };

    private static async Task<int> ExecuteAsync(Invocation invocation)
    {
        var (host, port) = Split(invocation.Get(Server));
        port = invocation.Get(Port) ?? port;
        if (host.Length == 0 || host.StartsWith('-') || port is < 1 or > 65535)
        {
            throw new UsageException(
                "give a host and, if needed, a port from 1 to 65535, as in `vbackup trust nas.lan --port 2222`.");
        }

        var key = await HostKey.ScanAsync(host, port, new ToolRunner(invocation.Log), invocation.Cancel);
        var forKnownHosts = invocation.Get(KnownHosts);
        var knownHostsName = port == 22 ? host : $"[{host}]:{port}";
        var place = forKnownHosts ? "~/.ssh/known_hosts" : "its login";
        var line = forKnownHosts ? $"{knownHostsName} {key}" : $"\"host_key\": \"{key}\"";
        invocation.Print(new { Host = host, Port = port, HostKey = $"{key}", key.Fingerprint }, () =>
        {
            invocation.Log.Information("{Host:l} shows the key {Fingerprint:l}.", host, key.Fingerprint);
            invocation.Log.Information(
                "Compare it with `ssh-keyscan {Port:l}localhost | ssh-keygen -lf -` on the server, "
                + "then add to {Place:l}:",
                port == 22 ? "" : $"-p {port} ", place);
            invocation.Screen.WriteResult(line);
        });
        return ExitCode.Success;
    }

    /// <summary>Takes <c>user@host:port</c> apart. An IPv6 address has a port only after brackets.</summary>
    private static (string Host, int Port) Split(string server)
    {
        var host = server[(server.LastIndexOf('@') + 1)..];
        var colon = host.LastIndexOf(':');
        var hasPort = colon > 0 && (host.IndexOf(':') == colon || host[colon - 1] == ']');
        if (!hasPort)
        {
            return (host.Trim('[', ']'), 22);
        }

        // The caller refuses port 0.
        var port = int.TryParse(host[(colon + 1)..], out var number) ? number : 0;
        return (host[..colon].Trim('[', ']'), port);
    }
}
