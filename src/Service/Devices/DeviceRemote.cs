using Serilog;
using VBackup.Core;
using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Conditions;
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

/// <summary>
/// The messages that the broker has retained about a device. A value is null if its topic has no message.
/// </summary>
internal sealed record DeviceStatus(
    string Name, string? Status, string? Started, string? Controller, string[] Active, string[] Waiting);

/// <summary>Queries and commands a device and its controller over MQTT, from any machine.</summary>
internal sealed class DeviceRemote(
    MqttController controller, IReadOnlyList<Secret> secrets, Settings settings, SecretResolver resolver, ILogger log)
{
    // Retained messages follow a subscription at once, but nothing marks the last message.
    // A silence this long ends the wait.
    private static readonly TimeSpan QuietTime = TimeSpan.FromMilliseconds(500);

    private readonly DeviceTopics _topics = new(controller.Options.Device);

    public string Name => Options.Device;

    private MqttControllerOptions Options => controller.Options;

    /// <summary>
    /// The options for a lease that is taken by hand.
    /// That lease has its own user name, so that it and the lease of a sync on this host cannot end each other.
    /// </summary>
    private MqttControllerOptions ManualOptions => new()
    {
        Device = Name,
        Auth = Options.Auth with { ClientName = $"{Options.Auth.Identity}-manual" },
        StartTimeoutSec = Options.StartTimeoutSec,
        ControllerTimeoutSec = Options.ControllerTimeoutSec,
    };

    public async Task<DeviceStatus> StatusAsync(CancellationToken cancel)
    {
        string[] topics =
        [
            _topics.Status, _topics.RetainedStatus, _topics.StartTime, _topics.ControllerStatus, _topics.Active,
            _topics.Waiting,
        ];
        await using var link = await OpenAsync(topics, cancel);
        var payloads = new Dictionary<string, string>();
        while (await link.NextAsync(QuietTime, cancel) is MqttMessage message)
        {
            payloads[message.Topic] = message.Payload.Trim();
        }

        if (!link.IsUp)
        {
            throw ConnectionLost();
        }

        var status = payloads.GetValueOrDefault(_topics.RetainedStatus) ?? payloads.GetValueOrDefault(_topics.Status);
        return new DeviceStatus(
            Name,
            status?.ToLowerInvariant(),
            payloads.GetValueOrDefault(_topics.StartTime),
            payloads.GetValueOrDefault(_topics.ControllerStatus)?.ToLowerInvariant(),
            FromList(payloads.GetValueOrDefault(_topics.Active, "")),
            FromList(payloads.GetValueOrDefault(_topics.Waiting, "")));
    }

    /// <summary>Takes a lease that lasts until <paramref name="leases"/> ends it.</summary>
    public async Task<DeviceAccess> UseAsync(DeviceLeases leases, CancellationToken cancel)
    {
        var waking = new Configured<IController>("mqtt", new MqttController(Options with { Start = true }), secrets);
        var access = await leases.TakeAsync(waking, isDryRun: false, cancel);
        if (!access.Verdict.Passed)
        {
            throw new BackupException(access.Verdict.Reason);
        }

        return access;
    }

    /// <summary>Takes a lease that outlasts this process.</summary>
    public async Task<string> WakeAsync(CancellationToken cancel)
    {
        await resolver.ResolveAsync(secrets, cancel);
        await using var lease = new MqttLease(ManualOptions, log);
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

        if (!verdict.Passed)
        {
            throw new BackupException(verdict.Reason);
        }

        return verdict.Reason;
    }

    /// <summary>
    /// Ends the lease of <see cref="WakeAsync"/>, and any lease that a run on this host has left behind.
    /// </summary>
    /// <returns>False if a process on this host still uses the device.</returns>
    public async Task<bool> ReleaseAsync(CancellationToken cancel)
    {
        await using var link = await OpenAsync([], cancel);
        await SendAsync(link, ManualOptions.RequestTopic, Done);
        return await EndUnusedLeaseAsync(link);
    }

    /// <returns>Whether the controller had a lease of this host that no process here was using.</returns>
    public async Task<bool> EndStaleLeaseAsync(CancellationToken cancel)
    {
        var status = await StatusAsync(cancel);
        if (!status.Active.Contains(Options.User))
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
        var deadline = new Deadline(Options.ControllerTimeoutSec);
        while (!deadline.HasPassed)
        {
            if (await link.NextAsync(deadline.Left, cancel) is MqttMessage { Retained: false } status
                && status.Word == (enable ? Enabled : Disabled))
            {
                return;
            }
        }

        throw new BackupException(
            $"the controller of {Name} did not answer. Is it running, and may this login use its topics?");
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
            throw ConnectionLost();
        }
    }

    private BackupException ConnectionLost() => new($"the connection to the broker at {Options.Auth.Address} was lost");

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
