using System.Net;
using System.Net.Sockets;

namespace VBackup.Tests.EndToEnd.Support;

/// <summary>A loopback port that stands for a sleeping machine's network card.</summary>
public sealed class NetworkCard : IDisposable
{
    public const string Mac = "02:00:5e:10:ab:01";

    public static readonly string MagicPacket = "FFFFFFFFFFFF" + string.Concat(Enumerable.Repeat("02005E10AB01", 16));

    private readonly UdpClient _socket = new(new IPEndPoint(IPAddress.Loopback, 0));
    private readonly List<string> _packets = [];

    public string Broadcast => $"{_socket.Client.LocalEndPoint}";

    /// <summary>All so far, in hex.</summary>
    public IReadOnlyList<string> Packets
    {
        get
        {
            for (IPEndPoint sender = null; _socket.Available > 0;)
            {
                _packets.Add(Convert.ToHexString(_socket.Receive(ref sender)));
            }

            return _packets;
        }
    }

    public void Await(int count = 1)
    {
        Eventually.Holds(() => Packets.Count >= count, () => $"{count} magic packets");
        Assert.All(Packets, packet => Assert.Equal(MagicPacket, packet));
    }

    public void Dispose() => _socket.Dispose();
}
