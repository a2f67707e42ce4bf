using CsCheck;
using VBackup.Service.Configuration;
using VBackup.Service.Devices;
using static VBackup.Service.Devices.DeviceAction;
using static VBackup.Service.Devices.DeviceEvent;

namespace VBackup.Tests.Unit.Service;

/// <summary>Plays a real machine with our agent, so that the controller is judged by what is true, not by what it was told.</summary>
public sealed class DeviceOwnershipProperties
{
    private const int Stories = 5000;

    private enum Happening
    {
        Request,
        Release,
        AgentStarts,
        AgentStops,
        AgentCrashes,
        PersonSwitchesOn,
        PowerFails,
        PowerFailsEverywhere,
        ControllerReconnects,
        SecondsPass,
        MinutesPass,
    }

    [Fact]
    public void It_never_turns_off_what_a_person_turned_on_nor_calls_a_dead_machine_ready()
    {
        var (random, stories, shutdowns) = (new PCG(stream: 1, seed: 20260311), Gen.Enum<Happening>().Array[0, 150], 0);
        for (var number = 0; number < Stories; number++)
        {
            var world = new World();
            Array.ForEach(stories.Generate(random, null, out _), world.Live);
            shutdowns += world.Shutdowns;
        }

        Assert.True(shutdowns > Stories / 50, $"Only {shutdowns} shutdowns: the stories prove little.");
    }

    private sealed class World
    {
        private readonly DeviceSection _device =
            new() { Name = "nas", WaitAfterStart = TimeSpan.Zero, WaitBeforeStop = TimeSpan.Zero, MinimumRunTime = TimeSpan.Zero };

        private readonly List<string> _told = [];
        private readonly Queue<DeviceEvent> _inbox = [];
        private DeviceState _state = new() { IsConnected = true };
        private DateTimeOffset _now = new(2026, 3, 10, 3, 0, 0, TimeSpan.Zero);
        private bool _isOn, _isAgentUp, _wasWoken;
        private string _startTime, _retained;

        public int Shutdowns { get; private set; }

        public void Live(Happening happening)
        {
            _now = _now.AddSeconds(happening switch { Happening.SecondsPass => 16, Happening.MinutesPass => 130, _ => 1 });
            _told.Add($"{_now:T} {happening}");
            Deliver(new TimePasses());
            switch (happening)
            {
                case Happening.Request or Happening.Release:
                    _inbox.Enqueue(new UserSays("a", happening == Happening.Request ? "START_BOOT" : "DONE"));
                    break;
                case Happening.PersonSwitchesOn when !_isOn:
                    // While the controller is calling, it would have turned it on a moment later.
                    (_isOn, _wasWoken) = (true, _state.Power == PowerState.Waking);
                    StartAgent();
                    break;
                case Happening.AgentStarts when _isOn && !_isAgentUp:
                    StartAgent();
                    break;
                case Happening.AgentStops or Happening.AgentCrashes:
                    EndAgent(happening == Happening.AgentStops ? "OFFLINE" : "CRASHED");
                    break;
                case Happening.PowerFails:
                    EndAgent("CRASHED");
                    (_isOn, _startTime) = (false, null);
                    break;
                case Happening.PowerFailsEverywhere:
                    (_isOn, _isAgentUp, _startTime) = (false, false, null);
                    Reconnect();
                    break;
                case Happening.ControllerReconnects:
                    Reconnect();
                    break;
            }

            Deliver(new TimePasses());
        }

        private void StartAgent()
        {
            (_isAgentUp, _startTime) = (true, _startTime ?? $"{_now:yyyy-MM-dd'T'HH:mm:ss.fffzzz}");
            Say("ONLINE");
        }

        private void EndAgent(string word)
        {
            Say(word);
            _isAgentUp = false;
        }

        private void Say(string word)
        {
            if (_isAgentUp)
            {
                _inbox.Enqueue(new DeviceStarted(_startTime));
                _inbox.Enqueue(new DeviceSays(_retained = word));
            }
        }

        private void Reconnect()
        {
            _inbox.Enqueue(new Connected(false));
            _inbox.Enqueue(new Connected(true));
            _inbox.Enqueue(new DeviceSays(_retained ?? "", IsOld: true));
        }

        private void Deliver(DeviceEvent last)
        {
            for (_inbox.Enqueue(last); _inbox.TryDequeue(out var heard);)
            {
                (_state, var actions) = DeviceMachine.Next(_device, _state, heard, _now);
                _told.Add($"    {heard} -> {string.Join(", ", actions)}");
                actions.ToList().ForEach(React);
            }
        }

        private void React(DeviceAction action)
        {
            switch (action)
            {
                case TellUser { Word: "CHECK" }:
                    _inbox.Enqueue(new UserSays("a", "STILL_WAITING"));
                    break;
                case TellUser { Word: "READY" }:
                    Require(_isOn, "READY for a machine that is off");
                    break;
                case TellDevice { Word: "ON" }:
                    _inbox.Enqueue(new CalledOn());
                    Say("ONLINE");
                    break;
                case SendMagicPacket when !_isOn:
                    (_isOn, _wasWoken) = (true, true);
                    break;
                case AnnounceStatus:
                    Say("ONLINE");
                    break;
                case TellDevice { Word: "OFF" } when _isAgentUp:
                    Require(_wasWoken, "OFF for a machine that a person turned on");
                    EndAgent("OFFLINE");
                    (_isOn, _startTime, Shutdowns) = (false, null, Shutdowns + 1);
                    break;
            }
        }

        private void Require(bool holds, string otherwise)
        {
            if (!holds)
            {
                Assert.Fail($"{otherwise}, after:\n{string.Join('\n', _told)}");
            }
        }
    }
}
