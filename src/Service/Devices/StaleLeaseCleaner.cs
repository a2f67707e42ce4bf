using System.Threading.Channels;
using Serilog;
using VBackup.Core;

namespace VBackup.Service.Devices;

/// <summary>
/// Ends this host's leases whose <c>DONE</c> or last will was lost with the broker. Such leases would keep a device on.
/// </summary>
internal sealed class StaleLeaseCleaner(KnownDevices devices, ILogger log)
{
    private readonly Channel<bool> _requests =
        Channel.CreateBounded<bool>(new BoundedChannelOptions(1) { FullMode = BoundedChannelFullMode.DropWrite });

    public void RequestCleanup() => _requests.Writer.TryWrite(true);

    public async Task RunAsync(CancellationToken stop)
    {
        await foreach (var _ in _requests.Reader.ReadAllAsync(stop))
        {
            // The controller needs time to come back and list its users.
            await Task.Delay(DeviceMachine.Grace, stop);
            foreach (var device in ListDevices())
            {
                await EndAsync(device, stop);
            }
        }
    }

    private async Task EndAsync(DeviceRemote device, CancellationToken stop)
    {
        try
        {
            if (await device.EndStaleLeaseAsync(stop))
            {
                log.Information("a lease on {Device:l} was left behind, and is ended", device.Name);
            }
        }
        catch (BackupException error)
        {
            log.Debug("cannot look at the leases on {Device:l}: {Problem:l}", device.Name, error.Message);
        }
    }

    private List<DeviceRemote> ListDevices()
    {
        try
        {
            return devices.Listed();
        }
        catch (BackupException)
        {
            // JobCache reports a broken config.
            return [];
        }
    }
}
