using Serilog;
using VBackup.Core;
using VBackup.Core.Contracts;
using VBackup.Core.Engine.Steps;
using VBackup.Core.Model;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Secrets;
using VBackup.Core.Secrets;
using VBackup.Core.State.Locks;
using VBackup.Modules.Controllers.Mqtt;
using VBackup.Modules.Mqtt;
using static VBackup.Modules.Mqtt.DeviceWords;

namespace VBackup.Service.Devices;

/// <summary>What the broker has retained of a device. Null stands for nothing.</summary>
internal sealed record DeviceStatus(string Name, string? Status, string? Started, string? Controller, string[] Active, string[] Waiting);

/// <summary>What people do to a device and its controller by hand, from any machine.</summary>
internal sealed class DeviceRemote(
    MqttController controller, IReadOnlyList<Secret> secrets, Settings settings, SecretResolver resolver, ILogger log)
{
    // Retained messages follow a subscription at once, but nothing marks the last of them.
    private static readonly TimeSpan Lull = TimeSpan.FromMilliseconds(500);

    private readonly DeviceTopics _topics = new(controller.Options.Device);

    public string Name => Options.Device;

    private MqttControllerOptions Options => controller.Options;

    /// <summary>A user of its own, so that a sync on this host neither ends its lease nor has its own ended by it.</summary>
    private MqttControllerOptions ByHand => new()
    {
        Device = Name,
        Auth = Options.Auth with { ClientName = $"{Options.Auth.Identity}-manual" },
        StartTimeoutSec = Options.StartTimeoutSec,
        ControllerTimeoutSec = Options.ControllerTimeoutSec,
    };

    public async Task<DeviceStatus> StatusAsync(CancellationToken cancel)
    {
        await using var link = await OpenAsync(
            [_topics.Status, _topics.RetainedStatus, _topics.StartTime, _topics.ControllerStatus, _topics.Active, _topics.Waiting], cancel);
        var heard = new Dictionary<string, string>();
        while (await link.NextAsync(Lull, cancel) is MqttMessage message)
        {
            heard[message.Topic] = message.Payload.Trim();
        }

        return !link.IsUp ? throw Lost() : new DeviceStatus(
            Name,
            (heard.GetValueOrDefault(_topics.RetainedStatus) ?? heard.GetValueOrDefault(_topics.Status))?.ToLowerInvariant(),
            heard.GetValueOrDefault(_topics.StartTime),
            heard.GetValueOrDefault(_topics.ControllerStatus)?.ToLowerInvariant(),
            FromList(heard.GetValueOrDefault(_topics.Active, "")),
            FromList(heard.GetValueOrDefault(_topics.Waiting, "")));
    }

    /// <summary>Takes a lease that lasts until <paramref name="leases"/> ends it.</summary>
    public async Task<DeviceAccess> UseAsync(DeviceLeases leases, CancellationToken cancel)
    {
        var waking = new Configured<IController>("mqtt", new MqttController(Options with { Start = true }), secrets);
        var access = await leases.TakeAsync(waking, isDryRun: false, cancel);
        return access.Verdict.Passed ? access : throw new BackupException(access.Verdict.Reason);
    }

    /// <summary>Takes a lease and leaves it standing.</summary>
    public async Task<string> WakeAsync(CancellationToken cancel)
    {
        await resolver.ResolveAsync(secrets, cancel);
        await using var lease = new MqttLease(ByHand, log);
        Verdict verdict;
        try
        {
            verdict = await lease.TakeAsync(cancel);
        }
        catch
        {
            await lease.ReleaseAsync();
            throw;
        }

        return verdict.Passed ? verdict.Reason : throw new BackupException(verdict.Reason);
    }

    /// <summary>Ends the lease of <see cref="WakeAsync"/>, and one that a run on this host has left behind.</summary>
    /// <returns>False if a process on this host still uses the device.</returns>
    public async Task<bool> ReleaseAsync(CancellationToken cancel)
    {
        await using var link = await OpenAsync([], cancel);
        await SendAsync(link, ByHand.RequestTopic, Done);
        return await EndUnusedLeaseAsync(link);
    }

    /// <returns>Whether the controller had a lease of this host that no process here was using.</returns>
    public async Task<bool> EndStaleLeaseAsync(CancellationToken cancel)
    {
        if (!(await StatusAsync(cancel)).Active.Contains(Options.User))
        {
            return false;
        }

        await using var link = await OpenAsync([], cancel);
        return await EndUnusedLeaseAsync(link);
    }

    public async Task SwitchAsync(bool enable, CancellationToken cancel)
    {
        await using var link = await OpenAsync([_topics.ControllerStatus], cancel);
        await SendAsync(link, _topics.ControllerDesired, enable ? Enable : Disable);
        for (var deadline = new Deadline(Options.ControllerTimeoutSec); !deadline.HasPassed;)
        {
            if (await link.NextAsync(deadline.Left, cancel) is MqttMessage { Retained: false } status
                && status.Word == (enable ? Enabled : Disabled))
            {
                return;
            }
        }

        throw new BackupException($"the controller of {Name} did not answer. Is it running, and may this login use its topics?");
    }

    private async Task<bool> EndUnusedLeaseAsync(MqttLink link)
    {
        using var share = new LeaseShare(settings, controller.Device);
        return await share.LeaveAsync(ifLast: () => SendAsync(link, Options.RequestTopic, Done));
    }

    private async Task SendAsync(MqttLink link, string topic, string word)
    {
        if (!await link.TryPublishAsync(new MqttMessage(topic, word)))
        {
            throw Lost();
        }
    }

    private BackupException Lost() => new($"the connection to the broker at {Options.Auth.Address} was lost");

    private async Task<MqttLink> OpenAsync(string[] subscriptions, CancellationToken cancel)
    {
        await resolver.ResolveAsync(secrets, cancel);
        var link = new MqttLink(Options.Auth, new MqttRole { Subscriptions = subscriptions }, log);
        try
        {
            await link.RequireAsync(cancel);
            return link;
        }
        catch
        {
            await link.DisposeAsync();
            throw;
        }
    }
}
