using VBackup.Core.Contracts;

namespace VBackup.Modules.Controllers.Mqtt;

/// <summary>Leases a device from a device controller, ours or that of 2.x.</summary>
internal sealed class MqttController(MqttControllerOptions options) : IWakingController
{
    public MqttControllerOptions Options => options;

    public string Device => $"{options.Device} {options.Auth.Address} {options.RequestTopic} {options.AnswerTopic}";

    public bool MayWake => options.Start;

    /// <summary>Contacts nobody, because even asking whether the device is on would take a message.</summary>
    public Task<Verdict> ProbeAsync(CancellationToken cancel) => Task.FromResult(
        new Verdict(
            true,
            $"the controller of {options.Device} would be asked {(MayWake ? "to wake it" : "whether it is on")}"));

    public ILease NewLease(LeaseContext context) => new MqttLease(options, context.Log);
}
