using System.Collections.Concurrent;
using VBackup.Core;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Platform.Secrets;
using VBackup.Modules.Controllers.Ping;
using VBackup.Modules.Controllers.Wol;
using VBackup.Service.Devices;
using VBackup.Service.Scheduling;
using VBackup.Web.Views;

namespace VBackup.Web.Lookups;

/// <summary>Finds out whether the devices that jobs sync to are on. It wakes no device and takes no lease.</summary>
internal sealed class DeviceLookup(JobCache jobs, KnownDevices knownDevices, SecretMask mask, TimeProvider clock)
{
    // Most devices that are off never reply.
    // This limit is below Patience.OfScript, so that a script still gets "offline".
    private static readonly TimeSpan QueryTimeLimit = TimeSpan.FromSeconds(3);

    private readonly ConcurrentDictionary<string, CachedLookup<DeviceView>> _cache = [];

    /// <param name="patience">How long to wait. A device that has not replied by then is listed as "checking".</param>
    /// <param name="isAnonymous">Whether to leave out the details, which can be the text of an error.</param>
    public async Task<IReadOnlyList<DeviceView>> ListAsync(TimeSpan patience, bool isAnonymous)
    {
        var queries = ControllerQueries().Concat(PingQueries()).DistinctBy(query => query.Device).ToList();
        var devices = await Task.WhenAll(queries.Select(query => GetCachedAsync(query, patience)));
        return isAnonymous ? [.. devices.Select(device => device with { Detail = null })] : devices;
    }

    private static async Task<DeviceView> AskControllerAsync(DeviceRemote device, CancellationToken cancel)
    {
        var status = await device.StatusAsync(cancel);
        var detail = status switch
        {
            { Active.Length: > 0 } => $"in use by {Words.List(status.Active)}",
            { Waiting.Length: > 0 } => $"being woken for {Words.List(status.Waiting)}",
            { Controller: "enabled" } => "woken when it is needed",
            _ => $"its controller is {status.Controller ?? "not running"}",
        };
        var isKnown = status.Status is DeviceView.Online or DeviceView.Offline or DeviceView.Crashed;
        return new DeviceView(device.Name, isKnown ? status.Status! : DeviceView.Unknown, detail);
    }

    private static async Task<DeviceView> PingAsync(PingController ping, CancellationToken cancel)
    {
        try
        {
            var verdict = await ping.ProbeAsync(cancel);
            return new DeviceView(ping.Device, verdict.Passed ? DeviceView.Online : DeviceView.Offline, Detail: null);
        }
        catch (OperationCanceledException)
        {
            return new DeviceView(ping.Device, DeviceView.Offline, Detail: null);
        }
    }

    private IEnumerable<Query> ControllerQueries() =>
        knownDevices.Among(jobs.Jobs)
            .Select(device => new Query(device.Name, cancel => AskControllerAsync(device, cancel)));

    private IEnumerable<Query> PingQueries() => jobs.Jobs.Usable()
        .SelectMany(job => job.Syncs)
        .Select(sync => sync.Controller?.Instance)
        .Select(controller => (controller as WolController)?.Service ?? controller as PingController)
        .OfType<PingController>()
        .Select(ping => new Query(ping.Device, cancel => PingAsync(ping, cancel)));

    private async Task<DeviceView> GetCachedAsync(Query query, TimeSpan patience)
    {
        var cached = _cache.GetOrAdd(query.Device, _ => new CachedLookup<DeviceView>(clock));
        var device = await cached.GetAsync(() => RunAsync(query), patience);
        return device ?? new DeviceView(query.Device, DeviceView.Checking, Detail: null);
    }

    private async Task<DeviceView> RunAsync(Query query)
    {
        using var limit = new CancellationTokenSource(QueryTimeLimit);
        try
        {
            return await query.Ask(limit.Token);
        }
        catch (Exception error)
        {
            var cause = limit.IsCancellationRequested ? "the broker does not answer" : BackupException.Explain(error);
            return new DeviceView(query.Device, DeviceView.Unknown, mask.Apply(cause));
        }
    }

    private sealed record Query(string Device, Func<CancellationToken, Task<DeviceView>> Ask);
}
