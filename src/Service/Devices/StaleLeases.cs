using System.Threading.Channels;
using VBackup.Core;
using VBackup.Core.Configuration;
using VBackup.Service.Configuration;

namespace VBackup.Service.Devices;

/// <summary>Ends this host's leases whose <c>DONE</c> or last will was lost with the broker. They would keep a device on.</summary>
internal sealed class StaleLeases(ConfigLoader loader, ServiceConfig config, Func<Host> newHost)
{
    private readonly Channel<bool> _wishes =
        Channel.CreateBounded<bool>(new BoundedChannelOptions(1) { FullMode = BoundedChannelFullMode.DropWrite });

    public void LookSoon() => _wishes.Writer.TryWrite(true);

    public async Task RunAsync(CancellationToken stop)
    {
        await foreach (var _ in _wishes.Reader.ReadAllAsync(stop))
        {
            // The controller needs time to come back and list its users.
            await Task.Delay(DeviceMachine.Grace, stop);
            await using var host = newHost();
            foreach (var device in Devices(host))
            {
                await EndAsync(device, host, stop);
            }
        }
    }

    private static async Task EndAsync(DeviceRemote device, Host host, CancellationToken stop)
    {
        try
        {
            if (await device.EndStaleLeaseAsync(stop))
            {
                host.Log.Information("a lease on {Device:l} was left behind, and is ended", device.Name);
            }
        }
        catch (BackupException error)
        {
            host.Log.Debug("cannot look at the leases on {Device:l}: {Problem:l}", device.Name, error.Message);
        }
    }

    private List<DeviceRemote> Devices(Host host)
    {
        try
        {
            return new KnownDevices(loader, config, host).Listed();
        }
        catch (BackupException)
        {
            // The watch of the jobs reports a broken config.
            return [];
        }
    }
}
