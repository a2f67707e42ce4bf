using System.Net;
using System.Net.Sockets;
using System.Runtime.CompilerServices;
using System.Security.Cryptography;
using MQTTnet.Packets;
using MQTTnet.Protocol;
using MQTTnet.Server;
using VBackup.Core;
using VBackup.Modules.Network;
using VBackup.Service.Configuration;

namespace VBackup.Service;

/// <summary>
/// An MQTT broker for users who have none.
/// It keeps nothing on disk, because vbackup publishes its retained messages again on each connection.
/// </summary>
internal sealed class EmbeddedBroker(MqttServer server) : IAsyncDisposable
{
    public static async Task<EmbeddedBroker> StartAsync(BrokerSection section)
    {
        MqttServer? server = null;
        try
        {
            server = new MqttServerFactory().CreateMqttServer(Options(section));
            server.ValidatingConnectionAsync += client =>
            {
                client.ReasonCode =
                    Admits(section, client) ? MqttConnectReasonCode.Success : MqttConnectReasonCode.NotAuthorized;
                AssignIdIfMissing(client);
                return Task.CompletedTask;
            };
            await server.StartAsync();
            return new EmbeddedBroker(server);
        }
        catch (Exception error)
            when (error is SocketException or CryptographicException or IOException or UnauthorizedAccessException)
        {
            server?.Dispose();
            throw new BackupException(
                $"the embedded broker cannot start on {section.Endpoint}: {error.Message}", error);
        }
    }

    public async ValueTask DisposeAsync()
    {
        await server.StopAsync();
        server.Dispose();
    }

    private static MqttServerOptions Options(BrokerSection section)
    {
        var options = new MqttServerOptionsBuilder().WithPersistentSessions();
        if (section.CertFile is not null)
        {
            options.WithEncryptionCertificate(OwnCertificate.Load(section.CertFile, section.KeyFile));
        }

        var built = options.Build();
        MqttServerTcpEndpointBaseOptions listener =
            section.CertFile is null ? built.DefaultEndpointOptions : built.TlsEndpointOptions;
        var address = section.Endpoint!.Address;
        var isVersion4 = address.AddressFamily == AddressFamily.InterNetwork;
        listener.IsEnabled = true;
        listener.Port = section.Endpoint.Port;

        // Without "None", the address family that the config does not name would listen on every address.
        listener.BoundInterNetworkAddress = isVersion4 ? address : IPAddress.None;
        listener.BoundInterNetworkV6Address = isVersion4 ? IPAddress.None : address;
        return built;
    }

    /// <summary>
    /// Assigns an id to a client that leaves its id to the broker, as mosquitto_pub and many others do.
    /// MQTTnet itself can assign an id only under MQTT 5.
    /// </summary>
    private static void AssignIdIfMissing(ValidatingConnectionEventArgs client)
    {
        if (string.IsNullOrEmpty(client.ClientId))
        {
            var id = Guid.NewGuid().ToString("N");
            PacketOf(client).ClientId = id;
            client.AssignedClientIdentifier = id;
        }

        [UnsafeAccessor(UnsafeAccessorKind.Field, Name = "_connectPacket")]
        static extern ref MqttConnectPacket PacketOf(ValidatingConnectionEventArgs client);
    }

    private static bool Admits(BrokerSection section, ValidatingConnectionEventArgs client) =>
        section.Users.Count == 0
        || (section.Users.TryGetValue(client.UserName ?? "", out var password) && password.Matches(client.RawPassword));
}
