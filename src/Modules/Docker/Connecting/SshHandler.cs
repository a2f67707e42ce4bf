using Microsoft.Extensions.Logging.Abstractions;
using Microsoft.Net.Http.Client;
using VBackup.Core;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.Ssh;
using VBackup.Core.Platform.Tools;
using VBackup.Core.Ssh;
using VBackup.Core.Tools;

namespace VBackup.Modules.Docker.Connecting;

/// <summary>
/// HTTP over <c>ssh HOST docker system dial-stdio</c>, as Docker's own client does it, with the user's keys, config and
/// known hosts. All connections share one login.
/// </summary>
internal sealed class SshHandler : HttpMessageHandler
{
    private static readonly string[] Settings =
    [
        "StrictHostKeyChecking yes", "BatchMode yes", "ConnectTimeout 30", "ServerAliveInterval 15",
        "ServerAliveCountMax 4", "ClearAllForwardings yes", "ForwardAgent no", "RemoteCommand none", "LogLevel ERROR",
    ];

    private readonly Uri _server;
    private readonly string _folder;
    private readonly SshMaster _master;

    // Each connection starts two programs, so this client keeps its connections for the next request.
    private readonly HttpMessageInvoker _requests;

    // Only the library's handler can hand over a connection that is upgraded to a raw stream.
    private readonly HttpMessageInvoker _upgrades;

    public SshHandler(Uri server)
    {
        if (!OpenSsh.Client.IsInstalled)
        {
            throw new BackupException($"{OpenSsh.Client.HowToInstall}.");
        }

        _server = server;
        _folder = Directory.CreateTempSubdirectory("vbackup-ssh-").FullName;
        _master = new SshMaster(_folder, new ToolRunner(Serilog.Core.Logger.None));
        _requests = new(
            new SocketsHttpHandler
            {
                UseProxy = false,
                ConnectCallback = (_, _) => ValueTask.FromResult<Stream>(Dial()),
            });
        _upgrades = new(
            new ManagedHandler((_, _, _) => Task.FromResult<Stream>(Dial()), NullLogger.Instance) { UseProxy = false });
    }

    protected override Task<HttpResponseMessage> SendAsync(
        HttpRequestMessage request, CancellationToken cancellationToken) =>
        (request.Headers.Upgrade.Count > 0 ? _upgrades : _requests).SendAsync(request, cancellationToken);

    protected override void Dispose(bool disposing)
    {
        if (disposing)
        {
            _requests.Dispose();
            _upgrades.Dispose();
            _master.DisposeAsync().AsTask().GetAwaiter().GetResult();
            FileTree.Delete(_folder);
        }

        base.Dispose(disposing);
    }

    private SshConnection Dial()
    {
        var socket = Uri.UnescapeDataString(_server.AbsolutePath).TrimEnd('/');
        var remote = new Tool("docker")
            .Call([.. socket.Length > 0 ? [$"--host=unix://{socket}"] : Array.Empty<string>(), "system", "dial-stdio"]);
        var call = OpenSsh.Client.Call(
        [
            "-T", .. Settings.Concat(_master.Settings).Select(setting => $"-o{setting}"),
            .. _server.UserInfo.Length > 0 ? ["-l", Uri.UnescapeDataString(_server.UserInfo)] : Array.Empty<string>(),
            .. _server.Port > 0 ? ["-p", $"{_server.Port}"] : Array.Empty<string>(),
            "--", _server.DnsSafeHost, remote.ToString(),
        ]);
        return new SshConnection(ChildProcess.Start(call), Explain);
    }

    private string Explain(string said)
    {
        var host = _server.DnsSafeHost;
        var port = _server.Port > 0 ? $" --port {_server.Port}" : "";
        var lack = said.Contains("has changed", StringComparison.Ordinal) ? "not the one" : "not";
        if (said.Contains("Host key verification failed", StringComparison.Ordinal))
        {
            return $"the host key of {host} is {lack} in known_hosts. "
                + $"`vbackup trust {host}{port} --known-hosts` shows the line for ~/.ssh/known_hosts";
        }

        if (said.Contains("docker: not found", StringComparison.Ordinal)
            || said.Contains("command not found", StringComparison.Ordinal))
        {
            return $"{host} has no docker command on the PATH of a login";
        }

        return said.Split('\n', StringSplitOptions.RemoveEmptyEntries | StringSplitOptions.TrimEntries).LastOrDefault()
            ?? "the SSH connection was lost";
    }
}
