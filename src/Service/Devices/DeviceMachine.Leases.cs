using static VBackup.Modules.Mqtt.DeviceWords;
using static VBackup.Service.Devices.DeviceAction;

namespace VBackup.Service.Devices;

// This part of the machine handles the users' requests for leases.
internal sealed partial class DeviceMachine
{
    private void HearUser(string user, string word)
    {
        switch (word)
        {
            case Done or Abort:
                EndLease(user, wasCutOff: word == Abort);
                break;
            case StartBoot or StartRun or StillWaiting or Check when !_state.IsEnabled:
                _actions.Add(new TellUser(user, Disabled));
                break;
            case Check:
                _actions.Add(new TellUser(user, IsUsable ? On : Off));
                break;
            case StartRun when !IsUsable:
                _actions.Add(new TellUser(user, Off));
                break;
            case StartRun:
            case StartBoot or StillWaiting when IsUsable && _state.CrashedAt is null:
                Grant(user, mayWake: word != StartRun);
                break;
            case StartBoot or StillWaiting:
                Enqueue(user);
                break;
        }
    }

    private void Grant(string user, bool mayWake)
    {
        // The ON cancels a postponed shutdown, and wakes a device whose "Online" is left over from before a power cut.
        if (_state.Power == PowerState.Stopping || (mayWake && _state.IsUnconfirmed))
        {
            PublishOn();
            _state = _state with { Power = PowerState.On, IsUnconfirmed = _state.IsUnconfirmed && !mayWake };
        }

        _state = _state with { Active = _state.Active.Add(user), Waiting = _state.Waiting.Remove(user) };
        _actions.Add(new TellUser(user, Ready));
    }

    private void Enqueue(string user)
    {
        _state = _state with { Waiting = _state.Waiting.Add(user) };
        _actions.Add(new TellUser(user, Wait));
        if (_state.Power == PowerState.Off)
        {
            Wake();
        }
        else if (_state.Power == PowerState.Stopping)
        {
            PublishOn();
            Enter(PowerState.Recalled);
        }
    }

    private void EndLease(string user, bool wasCutOff)
    {
        if (_state.Active.Contains(user))
        {
            _state = _state with { Active = _state.Active.Remove(user), IdleUntil = _now + _device.WaitBeforeStop };
            if (wasCutOff)
            {
                AwaitCutOffUsers();
            }

            if (_state.Active.IsEmpty && !WasWokenByUs)
            {
                _actions.Add(new Note(
                    "is no longer needed. It stays on, because it is not known to have been woken from here"));
            }
        }

        _state = _state with { Waiting = _state.Waiting.Remove(user) };
    }
}
