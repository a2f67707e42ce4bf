using System.Net.NetworkInformation;
using System.Net.Sockets;
using VBackup.Core;
using VBackup.Core.Configuration;
using VBackup.Modules.Network;

namespace VBackup.Modules.Controllers;

/// <summary>The Wake-on-LAN datagram: six bytes of 0xFF, then the network card's address sixteen times.</summary>
internal static class MagicPacket
{
    public const string UsualBroadcast = "255.255.255.255:9";

    private const int UsualPort = 9;

    public static IEnumerable<OptionProblem> Validate(string? mac, string broadcast)
    {
        if (mac is not null && !(PhysicalAddress.TryParse(mac, out var card) && card.GetAddressBytes().Length == 6))
        {
            yield return new("mac", $"mac must be an address such as \"02:00:00:00:00:01\", not \"{mac}\".");
        }

        if (Endpoints.Parse(broadcast, UsualPort) is null)
        {
            yield return new(
                "broadcast", $"broadcast must be an IP address, with or without a port, not \"{broadcast}\".");
        }
    }

    public static void Send(string mac, string broadcast)
    {
        var card = PhysicalAddress.Parse(mac).GetAddressBytes();
        var target = Endpoints.Parse(broadcast, UsualPort)!;
        try
        {
            using var socket = new UdpClient(target.AddressFamily) { EnableBroadcast = true };
            socket.Send(
                [.. Enumerable.Repeat((byte)0xFF, 6), .. Enumerable.Repeat(card, 16).SelectMany(bytes => bytes)],
                target);
        }
        catch (SocketException error)
        {
            throw new BackupException($"cannot send the magic packet to {target}: {error.Message}", error);
        }
    }
}
