using Serilog;
using VBackup.Core;
using VBackup.Core.Configuration;
using VBackup.Core.Model;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Secrets;
using VBackup.Modules.Controllers.Mqtt;
using VBackup.Service.Configuration;

namespace VBackup.Service.Devices;

/// <summary>Finds a device's broker and topics: in a job that syncs to it, else in <c>service.json</c>.</summary>
internal sealed class KnownDevices(
    ConfigLoader loader, ServiceConfig service, Settings settings, SecretResolver secrets, ILogger log)
{
    public IReadOnlyList<DeviceRemote> All() => Listed() is { Count: > 0 } all
        ? all
        : throw new UsageException(service.File.Mqtt is null
            ? "no broker for devices is known. Give a sync an mqtt controller, or service.json an \"mqtt\" section."
            : "name the device: neither a job nor service.json has one.");

    public DeviceRemote One(string? name)
    {
        if (name is null)
        {
            var all = All();
            return all.Count == 1 ? all[0] : throw new UsageException($"name the device: {Words.List(all.Select(device => device.Name))}.");
        }

        var listed = Listed();
        return listed.Find(device => device.Name == name)
            ?? (NameRules.Problem("device name", name) is { } problem ? throw new UsageException(problem) : ByService(name))
            ?? throw new UsageException(
                $"there is no device \"{name}\". {Spelling.Suggest(name, [.. All().Select(device => device.Name)])}");
    }

    public AgentSection OwnAgent(string? name) => service.File.Agent is { } agent && (name ?? agent.Device) == agent.Device
        ? agent
        : throw new UsageException(
            $"service.json does not make this machine the agent of {name ?? "a device"}. "
            + "From elsewhere, `vbackup device wake` keeps it on.");

    public List<DeviceRemote> Listed() => Among(Directory.Exists(settings.JobsDirectory) ? loader.Load().Jobs : []);

    public List<DeviceRemote> Among(IEnumerable<JobEntry> jobs)
    {
        var ofJobs =
            from sync in jobs.SelectMany(entry => entry.Job?.Syncs ?? [])
            where sync.Controller?.Instance is MqttController
            select new DeviceRemote((MqttController)sync.Controller!.Instance, sync.Controller.Secrets, settings, secrets, log);
        var ofService = service.File.Devices.Select(device => device.Name).Append(service.File.Agent?.Device).OfType<string>();
        return [.. ofJobs.Concat(ofService.Select(ByService).OfType<DeviceRemote>()).DistinctBy(device => device.Name)];
    }

    /// <summary>Any name will do, because its controller may be on any machine.</summary>
    private DeviceRemote? ByService(string name) => service.File.Mqtt?.Auth is { } login
        ? new DeviceRemote(
            new MqttController(new MqttControllerOptions { Device = name, Auth = login }),
            login.Password is null ? [] : [login.Password],
            settings,
            secrets,
            log)
        : null;
}
