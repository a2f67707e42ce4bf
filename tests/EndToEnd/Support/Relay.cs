using System.Net;
using System.Net.Sockets;

namespace VBackup.Tests.EndToEnd.Support;

/// <summary>A loopback port that leads to a server of the lab, and can break the link.</summary>
public sealed class Relay : IDisposable
{
    private readonly TcpListener _listener = new(IPAddress.Loopback, 0);
    private int _connections;

    /// <param name="cutAfter">By the number of the connection, from 1: how many bytes may go to the server before it breaks.</param>
    public Relay(EndPoint server, Func<int, long> cutAfter = null)
    {
        _listener.Start();
        Spawn(() =>
        {
            while (true)
            {
                var (client, far) =
                    (_listener.AcceptSocket(), new Socket(server.AddressFamily, SocketType.Stream, ProtocolType.Unspecified));
                var limit = cutAfter?.Invoke(Interlocked.Increment(ref _connections)) ?? long.MaxValue;
                far.Connect(server);
                Spawn(() => Forward(client, far, cuts: bytes => (limit -= bytes) < 0, edit: null));
                Spawn(() => Forward(far, client, CutsAnswer, EditAnswer));
            }
        });
    }

    public int Port => ((IPEndPoint)_listener.LocalEndpoint).Port;

    public int Connections => _connections;

    public Action<Memory<byte>> EditAnswer { get; init; }

    /// <summary>Gets the size of each piece that the server sends, and says whether the link breaks instead.</summary>
    public Func<int, bool> CutsAnswer { get; init; }

    public void Dispose() => _listener.Dispose();

    private static void Forward(Socket from, Socket to, Func<int, bool> cuts, Action<Memory<byte>> edit)
    {
        var buffer = new byte[65536];
        for (int read; (read = from.Receive(buffer)) > 0; to.Send(buffer.AsSpan(0, read)))
        {
            edit?.Invoke(buffer.AsMemory(0, read));
            if (cuts?.Invoke(read) == true)
            {
                from.Close(0);
                to.Close(0);
            }
        }

        to.Shutdown(SocketShutdown.Send);
    }

    private static void Spawn(Action work) => _ = Task.Factory.StartNew(work, TaskCreationOptions.LongRunning);
}
