using System.Net.Sockets;
using System.Text;
using Serilog;

namespace VBackup.Service;

/// <summary>Tells systemd how the service is doing, if systemd started it with <c>Type=notify</c>.</summary>
internal sealed class SystemdNotifier
{
    private const string Variable = "NOTIFY_SOCKET";

    private readonly string? _socket = Environment.GetEnvironmentVariable(Variable);
    private readonly ILogger _log;

    public SystemdNotifier(ILogger log)
    {
        _log = log;

        // Hooks and tools must not inherit the variable, or they could notify systemd in the name of the service.
        Environment.SetEnvironmentVariable(Variable, null);
    }

    public void Notify(string state)
    {
        if (string.IsNullOrEmpty(_socket))
        {
            return;
        }

        try
        {
            using var socket = new Socket(AddressFamily.Unix, SocketType.Dgram, ProtocolType.Unspecified);

            // A leading @ stands for the zero byte of an abstract socket's name.
            var path = _socket[0] == '@' ? $"\0{_socket[1..]}" : _socket;
            socket.SendTo(Encoding.UTF8.GetBytes(state), new UnixDomainSocketEndPoint(path));
        }
        catch (SocketException error)
        {
            _log.Warning("cannot tell systemd {State:l}: {Problem:l}", state, error.Message);
        }
    }
}
