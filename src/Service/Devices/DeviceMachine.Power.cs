using static VBackup.Modules.Mqtt.DeviceWords;
using static VBackup.Service.Devices.DeviceAction;
using static VBackup.Service.Devices.DeviceEvent;

namespace VBackup.Service.Devices;

// What follows from news of the device: whether it is on, and who turned it on.
internal sealed partial class DeviceMachine
{
    private void HearDevice(DeviceSays says)
    {
        // A retained "Online" outlives a power cut and, with another agent than ours, a crash.
        var wasGone = IsGone;
        var isDoubted = says.IsOld && (HasOurAgent || (wasGone && _state.CrashedAt is not null));
        if (says.Word == Online && !isDoubted)
        {
            var usersWait = wasGone || _state is { Power: PowerState.On, CrashedAt: not null }
                || (_state.Power == PowerState.Recalled && !says.IsOld);
            _state = _state with { CrashedAt = null, IsUnconfirmed = _state.IsUnconfirmed && says.IsOld && !wasGone };
            if (wasGone)
            {
                _actions.Add(new Note("is online"));
                _state = _state with { IdleUntil = _now + _device.WaitAfterStart };
                KeepOnUntil(_now + _device.MinimumRunTime);
            }

            if (usersWait)
            {
                CallUsers();
            }
        }
        else if (says.Word == Crashed)
        {
            _state = _state with { CrashedAt = _state.CrashedAt ?? _now };
        }
        else if (says.Word == Offline)
        {
            _state = _state with { CrashedAt = null };
            if (!wasGone)
            {
                Lose("is offline");
            }
        }
    }

    private void HearNewStartTime(string time)
    {
        // Ours gives its start time before "Online". Another agent may give it after.
        var started = AgentStartTime.Parse(time);
        var followsOurCall = _state.Ownership is Ownership.Doubtful or Ownership.Presumed
            && (_state.Power == PowerState.Waking || (started is null && Age < ReactionTime))
            && !(started < _state.Since - ReactionTime);
        _state = _state with
        {
            StartTime = time,
            Ownership = followsOurCall ? Ownership.Proven : Ownership.None,
            CrashedAt = IsGone ? null : _state.CrashedAt,
        };
    }

    private void HearCall()
    {
        _actions.Add(new SendMagicPacket());

        // In these two, the call is not ours, and whoever made it wants the device for themselves.
        if (_state.Power is PowerState.Off or PowerState.Stopping)
        {
            Enter(_state.Power == PowerState.Off ? PowerState.Waking : PowerState.On);
            _state = _state with { Ownership = Ownership.None, LastCall = _now };
        }
    }
}
