using System.Text.Json;
using CsCheck;
using VBackup.Service.Configuration;
using VBackup.Service.Devices;
using static VBackup.Service.Devices.DeviceAction;
using static VBackup.Service.Devices.DeviceEvent;

namespace VBackup.Tests.Unit.Service;

/// <summary>Drives the machine with events in any order, and judges it only by what it hears and says.</summary>
public sealed class DeviceMachineProperties
{
    private const int Stories = 5000;

    private static readonly string[] Users = ["a", "b", "c"];

    private static readonly Gen<object> Happening = Gen.Frequency(
        (10, Gen.Select(
            Gen.OneOf(Users),
            Gen.OneOf("START_BOOT", "START_BOOT", "START_RUN", "STILL_WAITING", "CHECK", "DONE", "DONE", "DONE", "ABORT", "NONSENSE"),
            object (user, word) => new UserSays(user, word))),
        (4, Gen.Select(
            Gen.OneOf("ONLINE", "ONLINE", "ONLINE", "OFFLINE", "CRASHED"), Gen.Bool, object (word, old) => new DeviceSays(word, old))),
        (1, Gen.OneOf<object>(new DeviceStarted("one"), new DeviceStarted("two"), new CalledOn())),
        (1, Gen.OneOf<object>(new Switched("DISABLE"), new Switched("ENABLE"), new Switched("ENABLE"))),
        (1, Gen.Select(Gen.Int[0, 400], Gen.Bool, object (seconds, restarts) => new Outage(seconds, restarts))),
        (8, Gen.OneOf<object>(1, 5, 14, 16, 45, 130, 400)));

    private static readonly Gen<DeviceSection> Device = Gen.OneOf(0, 10, 60, 300).Select(seconds => TimeSpan.FromSeconds(seconds))
        .Array[3]
        .Select(times =>
            new DeviceSection { Name = "nas", WaitAfterStart = times[0], WaitBeforeStop = times[1], MinimumRunTime = times[2] });

    [Fact]
    public void It_turns_off_only_what_it_woke_and_nobody_uses_and_leaves_nobody_waiting()
    {
        var (random, stories, shutdowns) = (new PCG(stream: 1, seed: 20260310), Gen.Select(Device, Happening.Array[0, 80]), 0);
        for (var number = 0; number < Stories; number++)
        {
            var (device, story) = stories.Generate(random, null, out _);
            var world = new World(device);
            Array.ForEach(story, world.Live);
            world.Settle();
            shutdowns += world.Shutdowns;
        }

        Assert.True(shutdowns > Stories / 5, $"Only {shutdowns} shutdowns: the stories prove little.");
    }

    private sealed record Outage(int Seconds, bool Restarts);

    private sealed class World(DeviceSection device)
    {
        private readonly HashSet<string> _using = [], _waiting = [];
        private readonly List<string> _told = [];
        private DeviceState _state = new() { IsConnected = true };
        private DateTimeOffset _now = new(2026, 3, 10, 3, 0, 0, TimeSpan.Zero), _cameOnline, _lastLeft, _reconnected;
        private bool _isOn, _wokeIt, _isEnabled = true, _isConnected = true, _wasUsed, _offIsPending;

        public int Shutdowns { get; private set; }

        public void Live(object happening)
        {
            if (happening is Outage outage)
            {
                Hear(new Connected(false));
                _now = _now.AddSeconds(outage.Seconds);
                var shape = DevicesJson.Default.DeviceState;
                _state = outage.Restarts ? JsonSerializer.Deserialize(JsonSerializer.Serialize(_state, shape), shape) : _state;
                Hear(new TimePasses());
                Hear(new Connected(true));
            }
            else
            {
                _now = _now.AddSeconds(happening as int? ?? 0);
                Hear(happening as DeviceEvent ?? new TimePasses());
            }
        }

        /// <summary>With time, everyone who waits hears something, and a device that is ours and free is turned off.</summary>
        public void Settle()
        {
            Live(new Switched("ENABLE"));
            _using.ToList().ForEach(user => Live(new UserSays(user, "DONE")));
            Enumerable.Repeat<object>(400, 6).ToList().ForEach(Live);
            Require(_waiting.Count == 0 && _state.Active.IsEmpty && _state.Waiting.IsEmpty, "someone is left behind");
            Require(_state is not { Power: PowerState.On, Ownership: Ownership.Presumed or Ownership.Proven }, "the device is left on");
        }

        private void Hear(DeviceEvent happening)
        {
            (_state, var actions) = DeviceMachine.Next(device, _state, happening, _now);
            _told.Add($"{_now:T} {happening} -> {string.Join(", ", actions)}");

            // What has expired is dealt with before the event.
            var expired = actions.TakeWhile(action => action is Note or TellUser { Word: "ABORT" }).ToList();
            expired.ForEach(Witness);
            Follow(happening);
            actions.Skip(expired.Count).ToList().ForEach(Witness);
            if (happening is UserSays { Word: "START_BOOT" or "START_RUN" or "STILL_WAITING" or "CHECK" } question)
            {
                Require(actions.Any(action => action is TellUser answer && answer.User == question.User), "a question goes unanswered");
            }
        }

        private void Follow(DeviceEvent happening)
        {
            switch (happening)
            {
                case UserSays { Word: "DONE" or "ABORT" } leaving:
                    _lastLeft = _using.Remove(leaving.User) ? _now : _lastLeft;
                    _waiting.Remove(leaving.User);
                    break;
                // A retained one may be doubted.
                case DeviceSays { Word: "ONLINE" } says when !_isOn && (!says.IsOld || _state.Power is PowerState.On or PowerState.Stopping):
                    (_isOn, _cameOnline, _wasUsed) = (true, _now, false);
                    break;
                case DeviceSays { Word: "OFFLINE" } when _isOn:
                    (_isOn, _wokeIt, _offIsPending) = (false, false, false);
                    break;
                case CalledOn:
                    _offIsPending = false;
                    break;
                case Switched switched:
                    _isEnabled = switched.Word == "ENABLE";
                    break;
                case Connected link:
                    (_isConnected, _reconnected) = (link.IsUp, _now);
                    break;
            }
        }

        private void Witness(DeviceAction action)
        {
            switch (action)
            {
                case Note note when note.Text.StartsWith("has stopped answering", StringComparison.Ordinal):
                    (_isOn, _wokeIt, _offIsPending) = (false, false, false);
                    break;
                case TellUser { Word: "READY" } ready:
                    Require(_isOn && _isEnabled && !_offIsPending, "READY for a device that is off, disabled or told to turn off");
                    _using.Add(ready.User);
                    _waiting.Remove(ready.User);
                    _wasUsed = true;
                    break;
                case TellUser { Word: "WAIT" } wait:
                    _waiting.Add(wait.User);
                    break;
                case TellUser { Word: "ABORT" or "DISABLED" } dismissal:
                    _waiting.Remove(dismissal.User);
                    _using.RemoveWhere(user => user == dismissal.User && dismissal.Word == "ABORT" && !_state.Active.Contains(user));
                    break;
                case TellDevice { Word: "ON" }:
                    (_wokeIt, _offIsPending) = (_wokeIt || !_isOn, false);
                    break;
                case TellDevice { Word: "OFF" }:
                    Require(_using.Count == 0 && _waiting.Count == 0, "OFF while in use");
                    Require(_isOn && _wokeIt && !_offIsPending, "OFF for a device that it did not wake, or a second time");
                    Require(
                        _isEnabled && _isConnected && _now >= _reconnected + DeviceMachine.Grace, "OFF while it cannot know of all users");
                    Require(_now >= _cameOnline + device.MinimumRunTime, "OFF before the minimum run time");
                    Require(_now >= (_wasUsed ? _lastLeft + device.WaitBeforeStop : _cameOnline + device.WaitAfterStart), "OFF too early");
                    (_offIsPending, Shutdowns) = (true, Shutdowns + 1);
                    break;
            }
        }

        private void Require(bool holds, string otherwise)
        {
            if (!holds)
            {
                Assert.Fail($"{otherwise}, with {device}, after:\n{string.Join('\n', _told)}");
            }
        }
    }
}
