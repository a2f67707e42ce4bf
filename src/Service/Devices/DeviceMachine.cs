using VBackup.Core;
using VBackup.Service.Configuration;
using static VBackup.Modules.Mqtt.DeviceWords;
using static VBackup.Service.Devices.DeviceAction;
using static VBackup.Service.Devices.DeviceEvent;

namespace VBackup.Service.Devices;

/// <summary>
/// The rules of the device controller: a pure function from a state,
/// an event and the time to the next state and actions.
/// In any doubt, the rules leave the device on.
/// </summary>
internal sealed partial class DeviceMachine
{
    /// <summary>
    /// How long a client that lost its connection gets to reconnect.
    /// vbackup's own clients try at least every five seconds.
    /// </summary>
    public static readonly TimeSpan Grace = TimeSpan.FromSeconds(15);

    /// <summary>How long a device or a user gets to react, and how far another machine's clock may be behind.</summary>
    public static readonly TimeSpan ReactionTime = TimeSpan.FromMinutes(2);

    private static readonly TimeSpan OnInterval = TimeSpan.FromSeconds(10);

    private readonly DeviceSection _device;
    private readonly DateTimeOffset _now;
    private readonly List<DeviceAction> _actions = [];
    private DeviceState _state;

    private DeviceMachine(DeviceSection device, DeviceState state, DateTimeOffset now)
    {
        _device = device;
        _state = state;
        _now = now;
    }

    private TimeSpan TimeInState => _now - _state.Since;

    /// <summary>
    /// Whether a lease can be granted.
    /// A device that was told to turn off long ago, and is still on, has postponed its shutdown or cannot shut down.
    /// </summary>
    private bool IsUsable =>
        _state.Power == PowerState.On || (_state.Power == PowerState.Stopping && TimeInState >= ReactionTime);

    private bool IsGone => _state.Power is PowerState.Off or PowerState.Waking;

    private bool WasWokenByUs => _state.Ownership is Ownership.Presumed or Ownership.Proven;

    /// <summary>
    /// Whether the device runs vbackup's own agent.
    /// That agent answers a controller that connects, and has a new start time only if the machine was down.
    /// </summary>
    private bool HasOurAgent => AgentStartTime.Parse(_state.StartTime) is not null;

    public static (DeviceState State, IReadOnlyList<DeviceAction> Actions) Next(
        DeviceSection device, DeviceState state, DeviceEvent deviceEvent, DateTimeOffset now)
    {
        var machine = new DeviceMachine(device, state, now);
        machine.ClampTimesAfterClockSetBack();
        machine.HandleTimeouts();
        machine.Hear(deviceEvent);
        machine.ActOnState();
        return (machine._state, machine._actions);
    }

    private static DateTimeOffset Earlier(DateTimeOffset first, DateTimeOffset second) =>
        first < second ? first : second;

    private void ClampTimesAfterClockSetBack()
    {
        TimeSpan[] waits = [Grace, _device.WaitAfterStart, _device.WaitBeforeStop, _device.MinimumRunTime];
        var farthest = _now + waits.Max();
        _state = _state with
        {
            Since = Earlier(_state.Since, _now),
            LastCall = Earlier(_state.LastCall, _now),
            CrashedAt = _state.CrashedAt > _now ? _now : _state.CrashedAt,
            IdleUntil = Earlier(_state.IdleUntil, farthest),
            NotBefore = Earlier(_state.NotBefore, farthest),
        };
    }

    private void HandleTimeouts()
    {
        switch (_state)
        {
            case { Power: PowerState.Waking } when TimeInState >= _device.StartTimeout:
                var timeout = Words.Duration(_device.StartTimeout);
                _actions.Add(new Note($"did not wake within {timeout}", IsWarning: true));
                DismissWaiting(Abort);
                Enter(PowerState.Off);
                break;
            case { Power: not (PowerState.Off or PowerState.Waking), IsConnected: true }
                when _now - _state.CrashedAt >= Grace:
                HandleDeviceGone("has stopped answering");
                break;
            case { Power: PowerState.Recalled, IsConnected: true, CrashedAt: null } when TimeInState >= ReactionTime:
                InviteWaitingUsers();
                break;
            case { Power: PowerState.On, IsConnected: true, CrashedAt: null } when TimeInState >= ReactionTime:
                DismissWaiting(Abort);
                break;
        }
    }

    private void Hear(DeviceEvent deviceEvent)
    {
        switch (deviceEvent)
        {
            case Connected { IsUp: true }:
                // Leases may have begun or ended while the controller was away.
                // The last wills that a broker sends when it shuts down prove nothing.
                var isInDoubt = _state.CrashedAt is not null || (HasOurAgent && !IsGone);
                _state = _state with { IsConnected = true, IsUnconfirmed = true, CrashedAt = isInDoubt ? _now : null };
                AwaitCutOffUsers();
                _actions.Add(new AnnounceStatus());
                break;
            case Connected:
                _state = _state with { IsConnected = false };
                break;
            case UserSays says:
                HearUser(says.User, says.Word);
                break;
            case DeviceSays says:
                HearDevice(says);
                break;
            case DeviceStarted started when started.Time != _state.StartTime:
                HearNewStartTime(started.Time);
                break;
            case CalledOn:
                HearOn();
                break;
            case Switched switched:
                HearSwitch(switched.Word);
                break;
        }
    }

    private void HearSwitch(string word)
    {
        if (word is Enable or Disable && _state.IsEnabled != (word == Enable))
        {
            _state = _state with { IsEnabled = word == Enable };
            _actions.Add(new Note(_state.IsEnabled ? "may be used again" : "is disabled"));
            DismissWaiting(Disabled);
            AwaitCutOffUsers();
        }

        if (word is Enable or Disable or Check)
        {
            _actions.Add(new AnnounceStatus());
        }
    }

    private void ActOnState()
    {
        if (!_state.IsEnabled || !_state.IsConnected)
        {
            return;
        }

        if (_state.Power == PowerState.Waking && _now - _state.LastCall >= OnInterval)
        {
            PublishOn();
        }

        var isUnused = _state.Active.IsEmpty && _state.Waiting.IsEmpty;
        var hasWaitedEnough = _now >= _state.IdleUntil && _now >= _state.NotBefore;
        if (_state is { Power: PowerState.On, CrashedAt: null } && WasWokenByUs && isUnused && hasWaitedEnough)
        {
            _actions.AddRange(new Note("is no longer needed, and is told to turn off"), new TellDevice(Off));
            Enter(PowerState.Stopping);
        }
    }

    private void Wake()
    {
        _actions.Add(new Note($"is woken for {Words.List(_state.Waiting)}"));
        PublishOn();
        Enter(PowerState.Waking);
        var mayBeOn = HasOurAgent || _state is { CrashedAt: not null, StartTime: not null };
        _state = _state with { Ownership = mayBeOn ? Ownership.Doubtful : Ownership.Presumed };
    }

    /// <summary>
    /// Publishes <c>ON</c>.
    /// The magic packet is sent when that message comes back from the broker, as for any client's <c>ON</c>.
    /// </summary>
    private void PublishOn()
    {
        _actions.Add(new TellDevice(On));
        _state = _state with { LastCall = _now };
    }

    private void InviteWaitingUsers()
    {
        Enter(PowerState.On);
        _actions.AddRange(_state.Waiting.Select(user => new TellUser(user, Check)));
    }

    private void HandleDeviceGone(string how)
    {
        _actions.Add(_state.Active.IsEmpty
            ? new Note(how)
            : new Note($"{how} while used by {Words.List(_state.Active)}", IsWarning: true));
        _actions.AddRange(_state.Active.Select(user => new TellUser(user, Abort)));
        _state = _state with { Active = [] };
        Enter(PowerState.Off);
        if (!_state.Waiting.IsEmpty)
        {
            Wake();
        }
    }

    private void DismissWaiting(string word)
    {
        _actions.AddRange(_state.Waiting.Select(user => new TellUser(user, word)));
        _state = _state with { Waiting = _state.Waiting.Clear() };
    }

    private void AwaitCutOffUsers() =>
        KeepOnUntil(_now + (_device.WaitBeforeStop > Grace ? _device.WaitBeforeStop : Grace));

    private void KeepOnUntil(DateTimeOffset time) =>
        _state = _state with { NotBefore = time > _state.NotBefore ? time : _state.NotBefore };

    private void Enter(PowerState power) => _state = _state with
    {
        Power = power,
        Since = _now,
        Ownership = power == PowerState.Off ? Ownership.None : _state.Ownership,
    };
}
