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

/// <summary>Connects the <see cref="DeviceMachine"/> to the broker, the network, the clock and the disk. It decides nothing.</summary>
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
        var gone = new MqttMessage(_topics.ControllerStatus, Disabled, Retained: true);
        var role = new MqttRole
        {
            Id = ServiceState.ClientId(_settings, _topics.ControllerStatus),
            Will = gone,
            MissesNothing = true,
            Subscriptions =
            [
                _topics.StartTime, _topics.RetainedStatus, new DeviceTopics("+").Status, _topics.Desired, _topics.ControllerDesired,
                _topics.From("#"),
            ],
        };
        await using var link = new MqttLink(_login, role, _log);
        try
        {
            while (true)
            {
                var heard = await link.NextAsync(_state.Power == PowerState.Off ? Timeout.InfiniteTimeSpan : TickInterval, stop);
                await StepAsync(Translate(heard), link);
            }
        }
        finally
        {
            await link.TryPublishAsync(gone);
        }
    }

    private DeviceEvent Translate(MqttEvent? heard) => heard switch
    {
        LinkChanged link => new Connected(link.IsUp),
        MqttMessage status when status.Topic == _topics.Status || status.Topic == _topics.RetainedStatus =>
            new DeviceSays(status.Word, status.Retained),
        MqttMessage { Payload.Length: > 0 } time when time.Topic == _topics.StartTime => new DeviceStarted(time.Payload.Trim()),

        // Anything else that is retained is a command or a last will from who knows when.
        MqttMessage { Retained: false } message => TranslateCommand(message),
        _ => new TimePasses(),
    };

    private DeviceEvent TranslateCommand(MqttMessage message) => message.Topic.Split('/') switch
    {
        _ when message.Topic == _topics.Desired && message.Word is On or Online => new CalledOn(),
        _ when message.Topic == _topics.ControllerDesired => new Switched(message.Word),
        [_, _, "controller", "from", .. var user] when user is not ([] or [""]) => new UserSays(string.Join('/', user), message.Word),
        [_, var user, "status"] when message.Word is Offline or Crashed => new UserSays(user, Abort),
        _ => new TimePasses(),
    };

    private async Task StepAsync(DeviceEvent happening, MqttLink link)
    {
        var before = _state;
        (_state, var actions) = DeviceMachine.Next(_device, before, happening, _clock.GetUtcNow());
        if (_state != before)
        {
            Save();
        }

        var usersChanged = !_state.Active.SetEquals(before.Active) || !_state.Waiting.SetEquals(before.Waiting);
        IEnumerable<MqttMessage> lists = usersChanged || actions.Contains(new AnnounceStatus()) ? UserLists() : [];

        // What is lost with the connection is asked for again on the next.
        foreach (var message in lists.Concat(actions.Select(Perform).OfType<MqttMessage>()))
        {
            await link.TryPublishAsync(message);
        }
    }

    private IEnumerable<MqttMessage> UserLists() =>
        from list in new[] { (Topic: _topics.Active, Users: _state.Active), (Topic: _topics.Waiting, Users: _state.Waiting) }
        from message in new MqttMessage[] { new(list.Topic, ToList(list.Users)), new($"{list.Topic}/count", $"{list.Users.Count}") }
        select message with { Retained = true };

    private MqttMessage? Perform(DeviceAction action)
    {
        switch (action)
        {
            case TellUser tell:
                return new MqttMessage(_topics.To(tell.User), tell.Word);
            case TellDevice tell:
                return new MqttMessage(_topics.Desired, tell.Word);
            case AnnounceStatus:
                return new MqttMessage(_topics.ControllerStatus, _state.IsEnabled ? Enabled : Disabled, Retained: true);
            case SendMagicPacket when _device.Mac is { } mac:
                Try(() => MagicPacket.Send(mac, _device.Broadcast));
                break;
            case Note note:
                var level = note.IsWarning ? LogEventLevel.Warning : LogEventLevel.Information;
                _log.Write(level, "{Device:l} {Text:l}", _device.Name, note.Text);
                break;
        }

        return null;
    }

    /// <summary>An outdated file could lack a lease after a restart. Without one, the device is not ours, and stays on.</summary>
    private void Save()
    {
        if (!ServiceState.Write(_file, _state, DevicesJson.Default.DeviceState, _log))
        {
            Try(() => File.Delete(_file));
        }
    }

    private void Try(Action action)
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
