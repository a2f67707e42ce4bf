using System.Net.NetworkInformation;
using System.Net.Sockets;
using VBackup.Core;
using VBackup.Core.Contracts;

namespace VBackup.Modules.Controllers.Ping;

/// <summary>Lets a sync run only while its device answers. This controller wakes nothing.</summary>
internal sealed class PingController(PingControllerOptions options) : IController
{
    private static readonly TimeSpan EchoInterval = TimeSpan.FromSeconds(1);

    public string Device => options.Port is null ? options.Address : $"{options.Address} port {options.Port}";

    public async Task<Verdict> ProbeAsync(CancellationToken cancel) => (await AskAsync(cancel)).Verdict;

    /// <returns>The verdict, and whether a machine actively refused the connection.</returns>
    public async Task<(Verdict Verdict, bool WasRefused)> AskAsync(CancellationToken cancel)
    {
        using var limit = CancellationTokenSource.CreateLinkedTokenSource(cancel);
        limit.CancelAfter(options.Timeout);
        try
        {
            if (options.Port is { } port)
            {
                await ConnectAsync(port, limit.Token);
            }
            else
            {
                await EchoAsync(limit.Token);
            }

            return (new Verdict(true, $"{Device} answers"), false);
        }
        catch (OperationCanceledException) when (!cancel.IsCancellationRequested)
        {
            return (new Verdict(false, $"{Device} did not answer within {Words.Duration(options.Timeout)}"), false);
        }
        catch (Exception error) when ((error as SocketException ?? error.InnerException) is SocketException cause)
        {
            // A name that does not resolve counts as unreachable too: on a home network, names come and go with their
            // devices.
            var verdict = new Verdict(false, $"{Device} is not reachable: {cause.Message}");
            return (verdict, cause.SocketErrorCode == SocketError.ConnectionRefused);
        }
        catch (PlatformNotSupportedException error)
        {
            throw new BackupException(
                "this user cannot send a ping. "
                + "Install the package iputils-ping, or give the controller a TCP \"port\".",
                error);
        }
    }

    private async Task ConnectAsync(int port, CancellationToken cancel)
    {
        using var client = new TcpClient();
        await client.ConnectAsync(options.Address, port, cancel);
    }

    /// <summary>Asks again until the time is up, because one echo may get lost.</summary>
    private async Task EchoAsync(CancellationToken cancel)
    {
        using var ping = new System.Net.NetworkInformation.Ping();
        using var interval = new PeriodicTimer(EchoInterval);
        while ((await ping.SendPingAsync(options.Address, EchoInterval, cancellationToken: cancel)).Status
            != IPStatus.Success)
        {
            await interval.WaitForNextTickAsync(cancel);
        }
    }
}
