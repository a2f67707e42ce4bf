using System.Net;
using System.Net.Sockets;

namespace VBackup.Tests.EndToEnd.Support;

/// <summary>
/// A loopback port that leads to a server of the lab. Once, it stops passing anything on, and tells neither side.
/// The server hears of it only when the client connects anew.
/// </summary>
public sealed class StallingRelay : IDisposable
{
    private readonly TcpListener _listener = new(IPAddress.Loopback, 0);
    private (Socket Client, Socket Server) _stalled;

    /// <param name="stallsAt">Given the bytes that a connection has carried to the server so far, and the latest of them.</param>
    public StallingRelay(EndPoint server, Func<long, byte[], bool> stallsAt, bool stallsOnlyAnswers = false)
    {
        _listener.Start();
        Spawn(() =>
        {
            while (true)
            {
                var (client, far) =
                    (_listener.AcceptSocket(), new Socket(server.AddressFamily, SocketType.Stream, ProtocolType.Unspecified));
                _stalled.Server?.Close(0);
                far.Connect(server);
                var sent = 0L;
                Spawn(() => Forward(client, far, bytes =>
                {
                    _stalled = !HasStalled && stallsAt(sent += bytes.Length, bytes) ? (client, far) : _stalled;
                    return _stalled.Client != client || stallsOnlyAnswers;
                }));
                Spawn(() => Forward(far, client, _ => _stalled.Client != client));
            }
        });

        void Forward(Socket from, Socket to, Func<byte[], bool> passes)
        {
            var buffer = new byte[65536];
            for (int read; (read = from.Receive(buffer)) > 0; to.Send(buffer.AsSpan(0, read)))
            {
                if (!passes(buffer[..read]))
                {
                    return;
                }
            }

            to.Shutdown(SocketShutdown.Send);
        }
    }

    public int Port => ((IPEndPoint)_listener.LocalEndpoint).Port;

    public bool HasStalled => _stalled.Client is not null;

    public void Dispose()
    {
        _listener.Dispose();
        _stalled.Client?.Dispose();
    }

    private static void Spawn(Action work) => _ = Task.Factory.StartNew(work, TaskCreationOptions.LongRunning);
}
