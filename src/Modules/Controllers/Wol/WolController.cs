using System.Net;
using System.Net.NetworkInformation;
using VBackup.Core;
using VBackup.Core.Contracts;
using VBackup.Core.Platform;
using VBackup.Modules.Controllers.Ping;

namespace VBackup.Modules.Controllers.Wol;

/// <summary>Wakes a device with magic packets, where there is no broker, and waits until its service answers.</summary>
internal sealed class WolController(WolOptions options) : IWakingController
{
    // The limit allows for a lost packet or two, because a device that is taken for off is later shut down.
    private static readonly TimeSpan ProbeTimeLimit = TimeSpan.FromSeconds(5);

    private static readonly TimeSpan ProbeInterval = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan PacketInterval = TimeSpan.FromSeconds(5);

    /// <summary>Tells whether the device is on, without waking it.</summary>
    public PingController Service { get; } =
        new(new PingControllerOptions { Address = options.Address, Port = options.Port, Timeout = ProbeTimeLimit });

    public string Device => PhysicalAddress.Parse(options.Mac).ToString();

    public bool MayWake => true;

    public async Task<Verdict> ProbeAsync(CancellationToken cancel)
    {
        var isOn = (await Service.ProbeAsync(cancel)).Passed;
        return new Verdict(true, isOn ? $"{options.Address} is on" : $"{options.Address} would be woken");
    }

    public ILease NewLease(LeaseContext context) => new Lease(options, Service, context);

    private sealed class Lease(WolOptions options, PingController service, LeaseContext context) : ILease
    {
        private bool _hasWokenDevice;

        public CancellationToken Lost => CancellationToken.None;

        public async Task<Verdict> TakeAsync(CancellationToken cancel)
        {
            var (first, wasRefused) = await service.AskAsync(cancel);
            if (first.Passed)
            {
                return new Verdict(true, $"{options.Address} is on");
            }

            context.Log.Information("waking {Device:l}", options.Address);
            var deadline = new Deadline(options.StartTimeoutSec);
            var nextPacket = new Deadline(TimeSpan.Zero);
            while (true)
            {
                if (nextPacket.HasPassed)
                {
                    MagicPacket.Send(options.Mac, options.Broadcast);
                    nextPacket = new Deadline(PacketInterval);
                }

                await Task.Delay(ProbeInterval, cancel);
                var probe = await service.ProbeAsync(cancel);
                if (probe.Passed)
                {
                    // A machine that refused the connection was already on.
                    // A loopback port is only a tunnel's near end, whose refusal says nothing of the far end.
                    _hasWokenDevice = !wasRefused || IsLoopback(options.Address);
                    if (_hasWokenDevice)
                    {
                        context.NoteWoken();
                    }

                    return new Verdict(true, $"{options.Address} woke in {Words.Duration(deadline.Elapsed)}");
                }

                if (deadline.HasPassed)
                {
                    throw new BackupException(
                        $"{options.Address} did not wake "
                        + $"within {Words.Duration(options.StartTimeoutSec)}: {probe.Reason}");
                }
            }
        }

        public Task ReleaseAsync() =>
            (_hasWokenDevice || context.WasWoken()) && options.ShutdownCommand is { } command
                ? context.RunCommandAsync(command)
                : Task.CompletedTask;

        public ValueTask DisposeAsync() => ValueTask.CompletedTask;

        private static bool IsLoopback(string host) =>
            IPAddress.TryParse(host, out var address) ? IPAddress.IsLoopback(address) : host == "localhost";
    }
}
