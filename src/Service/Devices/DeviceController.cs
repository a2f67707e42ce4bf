using Serilog;
using Serilog.Events;
using VBackup.Core;
using VBackup.Core.Model.BaseConfig;
using VBackup.Modules.Controllers;
using VBackup.Modules.Mqtt;
using VBackup.Service.Configuration;
using VBackup.Service.Persistence;
using static VBackup.Modules.Mqtt.DeviceWords;
using static VBackup.Service.Devices.DeviceAction;
using static VBackup.Service.Devices.DeviceEvent;

namespace VBackup.Service.Devices;

/// <summary>
/// Connects the <see cref="DeviceMachine"/> to the broker, the network, the clock and the disk.
/// All decisions are made by the machine.
/// </summary>
internal sealed class DeviceController
{
    private static readonly TimeSpan TickInterval = TimeSpan.FromSeconds(1);

    private readonly DeviceSection _device;
    private readonly DeviceTopics _topics;
    private readonly MqttLogin _login;
    private readonly Settings _settings;
    private readonly ILogger _log;
    private readonly TimeProvider _clock;
    private readonly string _file;
    private DeviceState _state;

    public DeviceController(DeviceSection device, MqttLogin login, Settings settings, ILogger log, TimeProvider clock)
    {
        _device = device;
        _topics = new DeviceTopics(device.Name);
        _login = login;
        _settings = settings;
        _log = log;
        _clock = clock;
        _file = Path.Join(settings.StateDirectory, ".devices", $"{device.Name}.json");
        _state = ServiceState.Read(_file, DevicesJson.Default.DeviceState, log) ?? new DeviceState();
    }

    public async Task RunAsync(CancellationToken stop)
    {
        var disabledStatus = new MqttMessage(_topics.ControllerStatus, Disabled, Retained: true);
        var role = new MqttRole
        {
            Id = ServiceState.ClientId(_settings, _topics.ControllerStatus),
            Will = disabledStatus,
            MissesNothing = true,
            Subscriptions =
            [
                _topics.StartTime, _topics.RetainedStatus, new DeviceTopics("+").Status, _topics.Desired,
                _topics.ControllerDesired, _topics.From("#"),
            ],
        };
        await using var link = new MqttLink(_login, role, _log);
        try
        {
            while (true)
            {
                var timeout = _state.Power == PowerState.Off ? Timeout.InfiniteTimeSpan : TickInterval;
                var received = await link.NextAsync(timeout, stop);
                await StepAsync(Translate(received), link);
            }
        }
        finally
        {
            await link.TryPublishAsync(disabledStatus);
        }
    }

    private DeviceEvent Translate(MqttEvent? received) => received switch
    {
        LinkChanged link => new Connected(link.IsUp),
        MqttMessage status when status.Topic == _topics.Status || status.Topic == _topics.RetainedStatus =>
            new DeviceSays(status.Word, status.Retained),
        MqttMessage { Payload.Length: > 0 } time when time.Topic == _topics.StartTime =>
            new DeviceStarted(time.Payload.Trim()),

        // Any other retained message is a command or a last will of unknown age, and is ignored.
        MqttMessage { Retained: false } message => TranslateCommand(message),
        _ => new TimePasses(),
    };

    private DeviceEvent TranslateCommand(MqttMessage message) => message.Topic.Split('/') switch
    {
        _ when message.Topic == _topics.Desired && message.Word is On or Online => new CalledOn(),
        _ when message.Topic == _topics.ControllerDesired => new Switched(message.Word),
        [_, _, "controller", "from", .. var user] when user is not ([] or [""]) =>
            new UserSays(string.Join('/', user), message.Word),
        [_, var user, "status"] when message.Word is Offline or Crashed => new UserSays(user, Abort),
        _ => new TimePasses(),
    };

    private async Task StepAsync(DeviceEvent deviceEvent, MqttLink link)
    {
        var before = _state;
        (_state, var actions) = DeviceMachine.Next(_device, before, deviceEvent, _clock.GetUtcNow());
        if (_state != before)
        {
            Save();
        }

        var usersChanged = !_state.Active.SetEquals(before.Active) || !_state.Waiting.SetEquals(before.Waiting);
        IEnumerable<MqttMessage> lists = usersChanged || actions.Contains(new AnnounceStatus()) ? UserLists() : [];

        // A failed publication is not repeated: clients ask again on their next connection.
        foreach (var message in lists.Concat(actions.Select(Perform).OfType<MqttMessage>()))
        {
            await link.TryPublishAsync(message);
        }
    }

    private IEnumerable<MqttMessage> UserLists() =>
    [
        new(_topics.Active, ToList(_state.Active), Retained: true),
        new($"{_topics.Active}/count", $"{_state.Active.Count}", Retained: true),
        new(_topics.Waiting, ToList(_state.Waiting), Retained: true),
        new($"{_topics.Waiting}/count", $"{_state.Waiting.Count}", Retained: true),
    ];

    /// <returns>The message to publish, if the action consists of a message.</returns>
    private MqttMessage? Perform(DeviceAction action)
    {
        switch (action)
        {
            case TellUser tell:
                return new MqttMessage(_topics.To(tell.User), tell.Word);
            case TellDevice tell:
                return new MqttMessage(_topics.Desired, tell.Word);
            case AnnounceStatus:
                var status = _state.IsEnabled ? Enabled : Disabled;
                return new MqttMessage(_topics.ControllerStatus, status, Retained: true);
            case SendMagicPacket when _device.Mac is { } mac:
                TryOrWarn(() => MagicPacket.Send(mac, _device.Broadcast));
                break;
            case Note note:
                var level = note.IsWarning ? LogEventLevel.Warning : LogEventLevel.Information;
                _log.Write(level, "{Device:l} {Text:l}", _device.Name, note.Text);
                break;
        }

        return null;
    }

    /// <summary>
    /// Saves the state, or deletes the file if saving fails. An outdated file could lack a lease after a restart.
    /// Without a file, the controller does not own the device, and leaves the device on.
    /// </summary>
    private void Save()
    {
        if (!ServiceState.Write(_file, _state, DevicesJson.Default.DeviceState, _log))
        {
            TryOrWarn(() => File.Delete(_file));
        }
    }

    private void TryOrWarn(Action action)
    {
        try
        {
            action();
        }
        catch (Exception error) when (error is BackupException or IOException or UnauthorizedAccessException)
        {
            _log.Warning("{Device:l}: {Problem:l}", _device.Name, error.Message);
        }
    }
}
