using System.Net.Sockets;
using Docker.DotNet.Handler.Abstractions;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Logging.Abstractions;
using Microsoft.Net.Http.Client;

namespace VBackup.Modules.Docker.Connecting;

/// <summary>Carries HTTP to an engine: over a socket, over TCP with or without TLS, or over SSH.</summary>
internal sealed class EngineTransport : IDockerHandlerFactory<EngineAddress>
{
    private const int PlainPort = 2375;
    private const int TlsPort = 2376;

    public EngineTransport(EngineAddress address)
    {
        if (address.Socket is { } path)
        {
            Handler = new ManagedHandler((_, _, cancel) => OpenSocketAsync(path, cancel), NullLogger.Instance)
            {
                UseProxy = false,
            };
        }
        else if (address.ToUri() is var uri && uri.Scheme == "ssh")
        {
            Handler = new SshHandler(uri);
        }
        else
        {
            var handler = new ManagedHandler(OpenTcpAsync, NullLogger.Instance);
            var usesTls = uri.Scheme == "https";
            if (address.Certificates is { } folder)
            {
                EngineCertificates.Use(folder, handler);
                usesTls = true;
            }

            Handler = handler;
            var usualPort = usesTls ? TlsPort : PlainPort;
            var port = uri.Port >= 0 ? uri.Port : usualPort;
            Root = new UriBuilder(usesTls ? "https" : "http", uri.Host, port, uri.AbsolutePath.TrimEnd('/') + "/").Uri;
        }
    }

    public HttpMessageHandler Handler { get; }

    public Uri Root { get; } = new("http://docker/");

    public ResolvedTransport CreateHandler(ResolvedClientOptions clientOptions, ILogger logger) => new(Handler, Root);

    public ResolvedTransport CreateHandler(
        EngineAddress transportOptions, ResolvedClientOptions clientOptions, ILogger logger) =>
        CreateHandler(clientOptions, logger);

    public Task<WriteClosableStream> HijackStreamAsync(HttpContent content) =>
        Task.FromResult(((HttpConnectionResponseContent)content).HijackStream());

    private static Task<Socket> OpenSocketAsync(string path, CancellationToken cancel) => ConnectAsync(
        new Socket(AddressFamily.Unix, SocketType.Stream, ProtocolType.Unspecified),
        new UnixDomainSocketEndPoint(path),
        cancel);

    /// <summary>
    /// Connects with keep-alive. A transfer has no time limit, so only the keep-alive ends a transfer on a dead link.
    /// </summary>
    private static Task<Socket> OpenTcpAsync(string host, int port, CancellationToken cancel)
    {
        var socket = new Socket(SocketType.Stream, ProtocolType.Tcp) { NoDelay = true };
        socket.SetSocketOption(SocketOptionLevel.Socket, SocketOptionName.KeepAlive, true);
        socket.SetSocketOption(SocketOptionLevel.Tcp, SocketOptionName.TcpKeepAliveTime, 15);
        socket.SetSocketOption(SocketOptionLevel.Tcp, SocketOptionName.TcpKeepAliveInterval, 15);
        socket.SetSocketOption(SocketOptionLevel.Tcp, SocketOptionName.TcpKeepAliveRetryCount, 4);
        return ConnectAsync(socket, new System.Net.DnsEndPoint(host, port), cancel);
    }

    private static async Task<Socket> ConnectAsync(Socket socket, System.Net.EndPoint place, CancellationToken cancel)
    {
        try
        {
            await socket.ConnectAsync(place, cancel);
            return socket;
        }
        catch
        {
            socket.Dispose();
            throw;
        }
    }
}
