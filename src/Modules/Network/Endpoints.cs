using System.Net;

namespace VBackup.Modules.Network;

internal static class Endpoints
{
    /// <summary>Reads an IP address with an optional port. Null for anything else, a bare number included.</summary>
    public static IPEndPoint? Parse(string text, int usualPort) =>
        IPEndPoint.TryParse(
            text.Replace("localhost", "127.0.0.1", StringComparison.OrdinalIgnoreCase), out var endpoint)
        && !text.All(char.IsAsciiDigit)
            ? new IPEndPoint(endpoint.Address, endpoint.Port == 0 ? usualPort : endpoint.Port)
            : null;
}
