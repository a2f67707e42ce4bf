using System.Collections.Concurrent;
using VBackup.Core;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Platform.Files;
using VBackup.Modules.Controllers.Ping;
using VBackup.Modules.Controllers.Wol;
using VBackup.Service;
using VBackup.Service.Devices;
using VBackup.Web.Views;

namespace VBackup.Web.Lookups;

/// <summary>The devices that jobs sync to, and the disks that they fill. Looking wakes nothing and takes no lease.</summary>
internal sealed class Surroundings(Controls controls)
{
    /// <summary>A page asks again soon. A script does not.</summary>
    public static readonly TimeSpan Briefly = TimeSpan.FromMilliseconds(20), Patiently = TimeSpan.FromSeconds(4);

    // Most devices that are off say nothing at all, and a scrape should learn even that.
    private static readonly TimeSpan ProbeTimeLimit = TimeSpan.FromSeconds(3);

    private readonly ConcurrentDictionary<string, Reading<DeviceView>> _devices = [];
    private readonly Reading<List<DiskView>> _disks = new(controls.Host.Clock);

    private IEnumerable<Job> Jobs => controls.Watch.Jobs.Usable();

    /// <returns>Null while a disk does not answer.</returns>
    public Task<List<DiskView>?> DisksAsync(TimeSpan patience) => _disks.GetAsync(() => Task.FromResult(Measure()), patience);

    /// <param name="isAnonymous">Whether to leave out the details, which can be the text of an error.</param>
    public async Task<IReadOnlyList<DeviceView>> DevicesAsync(TimeSpan patience, bool isAnonymous)
    {
        var devices = await Task.WhenAll(Probes().DistinctBy(probe => probe.Name).Select(async probe =>
            await _devices.GetOrAdd(probe.Name, _ => new(controls.Host.Clock)).GetAsync(() => AskAsync(probe), patience)
            ?? new DeviceView(probe.Name, DeviceView.Checking, null)));
        return isAnonymous ? [.. devices.Select(device => device with { Detail = null })] : devices;
    }

    private static async Task<(string, string?)> AskControllerAsync(DeviceRemote device, CancellationToken cancel)
    {
        var status = await device.StatusAsync(cancel);
        var detail = status.Active.Length > 0 ? $"in use by {Words.List(status.Active)}"
            : status.Waiting.Length > 0 ? $"being woken for {Words.List(status.Waiting)}"
            : status.Controller == "enabled" ? "woken when it is needed"
            : $"its controller is {status.Controller ?? "not running"}";
        var isKnown = status.Status is DeviceView.Online or DeviceView.Offline or DeviceView.Crashed;
        return (isKnown ? status.Status! : DeviceView.Unknown, detail);
    }

    private static async Task<(string, string?)> PingAsync(PingController device, CancellationToken cancel)
    {
        try
        {
            return ((await device.ProbeAsync(cancel)).Passed ? DeviceView.Online : DeviceView.Offline, null);
        }
        catch (OperationCanceledException)
        {
            return (DeviceView.Offline, null);
        }
    }

    private IEnumerable<Probe> Probes() =>
    [
        .. controls.Devices.Among(controls.Watch.Jobs)
            .Select(device => new Probe(device.Name, cancel => AskControllerAsync(device, cancel))),
        .. Jobs.SelectMany(job => job.Syncs)
            .Select(sync => (sync.Controller?.Instance as WolController)?.Service ?? sync.Controller?.Instance as PingController)
            .OfType<PingController>()
            .Select(device => new Probe(device.Device, cancel => PingAsync(device, cancel))),
    ];

    private async Task<DeviceView> AskAsync(Probe probe)
    {
        using var limit = new CancellationTokenSource(ProbeTimeLimit);
        try
        {
            var (status, detail) = await probe.Ask(limit.Token);
            return new DeviceView(probe.Name, status, detail);
        }
        catch (Exception error)
        {
            var cause = limit.IsCancellationRequested ? "the broker does not answer" : BackupException.Explain(error);
            return new DeviceView(probe.Name, DeviceView.Unknown, controls.Host.Mask.Apply(cause));
        }
    }

    /// <summary>A folder that is not there would count for the disk below its mount point, and is left out.</summary>
    private List<DiskView> Measure()
    {
        var folders = Jobs
            .SelectMany(job => job.Syncs.Select(sync => sync.Route.LocalDirectory).Prepend(job.Backup is null ? null : job.Store.Directory)
                .Select(folder => (Folder: folder, Job: (string?)job.Name)))
            .Prepend((controls.Host.Settings.SaveDirectory, null));
        return
        [
            .. from place in folders
               where Paths.IsReadableDirectory(place.Folder ?? "")
               group place by MountPoint.Holding(Paths.Real(place.Folder!)).Path into disk
               let drive = new DriveInfo(disk.First().Folder!)
               select new DiskView(
                   disk.Key, drive.TotalSize, drive.AvailableFreeSpace, [.. disk.Select(place => place.Job).OfType<string>().Distinct()]),
        ];
    }

    private sealed record Probe(string Name, Func<CancellationToken, Task<(string Status, string? Detail)>> Ask);
}
