using static VBackup.Modules.Mqtt.DeviceWords;
using static VBackup.Service.Devices.DeviceAction;
using static VBackup.Service.Devices.DeviceEvent;

namespace VBackup.Service.Devices;

// This part of the machine infers from the device's messages whether the device is on, and who turned it on.
internal sealed partial class DeviceMachine
{
    private void HearDevice(DeviceSays says)
    {
        switch (says.Word)
        {
            case Online:
                HearOnline(says.IsOld);
                break;
            case Crashed:
                _state = _state with { CrashedAt = _state.CrashedAt ?? _now };
                break;
            case Offline:
                _state = _state with { CrashedAt = null };
                if (!IsGone)
                {
                    HandleDeviceGone("is offline");
                }

                break;
        }
    }

    private void HearOnline(bool isRetained)
    {
        // A retained "Online" outlives a power cut. With a third-party agent, it also outlives a crash.
        var wasGone = IsGone;
        var isDoubtful = isRetained && (HasOurAgent || (wasGone && _state.CrashedAt is not null));
        if (isDoubtful)
        {
            return;
        }

        var isBackFromCrash = _state is { Power: PowerState.On, CrashedAt: not null };
        var hasCancelledShutdown = _state.Power == PowerState.Recalled && !isRetained;
        _state = _state with { CrashedAt = null, IsUnconfirmed = _state.IsUnconfirmed && isRetained && !wasGone };
        if (wasGone)
        {
            _actions.Add(new Note("is online"));
            _state = _state with { IdleUntil = _now + _device.WaitAfterStart };
            KeepOnUntil(_now + _device.MinimumRunTime);
        }

        if (wasGone || isBackFromCrash || hasCancelledShutdown)
        {
            InviteWaitingUsers();
        }
    }

    private void HearNewStartTime(string time)
    {
        var followsOurWake = FollowsOurWake(AgentStartTime.Parse(time));
        _state = _state with
        {
            StartTime = time,
            Ownership = followsOurWake ? Ownership.Proven : Ownership.None,
            CrashedAt = IsGone ? null : _state.CrashedAt,
        };
    }

    /// <param name="started">The new start time, or null if a third-party agent has published it.</param>
    private bool FollowsOurWake(DateTimeOffset? started)
    {
        if (_state.Ownership is not (Ownership.Doubtful or Ownership.Presumed))
        {
            return false;
        }

        // vbackup's agent publishes its start time before "Online". A third-party agent may publish it afterwards.
        var isExpected = _state.Power == PowerState.Waking || (started is null && TimeInState < ReactionTime);
        return isExpected && !(started < _state.Since - ReactionTime);
    }

    private void HearOn()
    {
        _actions.Add(new SendMagicPacket());

        // In these two states the ON comes from another client, which wants the device for itself.
        if (_state.Power is PowerState.Off or PowerState.Stopping)
        {
            Enter(_state.Power == PowerState.Off ? PowerState.Waking : PowerState.On);
            _state = _state with { Ownership = Ownership.None, LastCall = _now };
        }
    }
}
