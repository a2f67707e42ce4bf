using Serilog;
using VBackup.Core;
using VBackup.Core.Configuration;
using VBackup.Core.Model;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Secrets;
using VBackup.Core.Secrets;
using VBackup.Modules.Controllers.Mqtt;
using VBackup.Service.Configuration;

namespace VBackup.Service.Devices;

/// <summary>Finds a device's broker and topics: in a job that syncs to it, else in <c>service.json</c>.</summary>
internal sealed class KnownDevices(
    ConfigLoader loader, ServiceConfig service, Settings settings, SecretResolver secrets, ILogger log)
{
    /// <summary>Lists the configured devices, and throws if there are none.</summary>
    public IReadOnlyList<DeviceRemote> All()
    {
        var devices = Listed();
        if (devices.Count == 0)
        {
            throw new UsageException(service.File.Mqtt is null
                ? "no broker for devices is known. Give a sync an mqtt controller, or service.json an \"mqtt\" section."
                : "name the device: neither a job nor service.json has one.");
        }

        return devices;
    }

    /// <param name="name">The name may be null if only one device is configured.</param>
    public DeviceRemote One(string? name)
    {
        if (name is null)
        {
            return OnlyDevice();
        }

        if (Listed().Find(device => device.Name == name) is { } listed)
        {
            return listed;
        }

        if (NameRules.Problem("device name", name) is { } problem)
        {
            throw new UsageException(problem);
        }

        if (OnServiceBroker(name) is { } unlisted)
        {
            return unlisted;
        }

        var suggestion = Spelling.Suggest(name, [.. All().Select(device => device.Name)]);
        throw new UsageException($"there is no device \"{name}\". {suggestion}");
    }

    /// <summary>Returns this machine's agent section, and throws if this machine is not the named device.</summary>
    public AgentSection OwnAgent(string? name)
    {
        var agent = service.File.Agent;
        if (agent is null || (name is not null && name != agent.Device))
        {
            throw new UsageException(
                $"service.json does not make this machine the agent of {name ?? "a device"}. "
                + "From elsewhere, `vbackup device wake` keeps it on.");
        }

        return agent;
    }

    /// <summary>Reads the job files, and lists the devices that the jobs and <c>service.json</c> name.</summary>
    public List<DeviceRemote> Listed() => Among(Directory.Exists(settings.JobsDirectory) ? loader.Load().Jobs : []);

    /// <summary>Lists the devices that the given jobs and <c>service.json</c> name.</summary>
    public List<DeviceRemote> Among(IEnumerable<JobEntry> jobs)
    {
        var ofJobs =
            from sync in jobs.SelectMany(entry => entry.Job?.Syncs ?? [])
            where sync.Controller?.Instance is MqttController
            select NewRemote((MqttController)sync.Controller!.Instance, sync.Controller.Secrets);
        var ofService = service.File.Devices.Select(device => device.Name)
            .Append(service.File.Agent?.Device)
            .OfType<string>()
            .Select(OnServiceBroker)
            .OfType<DeviceRemote>();
        return [.. ofJobs.Concat(ofService).DistinctBy(device => device.Name)];
    }

    private DeviceRemote OnlyDevice()
    {
        var all = All();
        if (all.Count != 1)
        {
            throw new UsageException($"name the device: {Words.List(all.Select(device => device.Name))}.");
        }

        return all[0];
    }

    /// <summary>
    /// Reaches a device through the broker of <c>service.json</c>.
    /// Any name is accepted, because the device's controller may run on another machine.
    /// </summary>
    /// <returns>Null if <c>service.json</c> names no broker.</returns>
    private DeviceRemote? OnServiceBroker(string name)
    {
        if (service.File.Mqtt?.Auth is not { } login)
        {
            return null;
        }

        var controller = new MqttController(new MqttControllerOptions { Device = name, Auth = login });
        return NewRemote(controller, login.Password is null ? [] : [login.Password]);
    }

    private DeviceRemote NewRemote(MqttController controller, IReadOnlyList<Secret> controllerSecrets) =>
        new(controller, controllerSecrets, settings, secrets, log);
}
