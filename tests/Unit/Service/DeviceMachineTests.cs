using VBackup.Service.Configuration;
using VBackup.Service.Devices;
using static VBackup.Service.Devices.DeviceEvent;

namespace VBackup.Tests.Unit.Service;

public sealed class DeviceMachineTests
{
    private DeviceSection _device = new()
    {
        Name = "nas",
        StartTimeout = TimeSpan.FromSeconds(100),
        WaitAfterStart = TimeSpan.FromSeconds(200),
        WaitBeforeStop = TimeSpan.FromSeconds(50),
        MinimumRunTime = TimeSpan.FromSeconds(120),
    };

    private DeviceState _state = new() { IsConnected = true };
    private DateTimeOffset _now = new(2026, 3, 10, 3, 0, 0, TimeSpan.Zero);

    [Fact]
    public void A_device_is_woken_once_for_all_who_wait_and_turned_off_after_the_last()
    {
        Assert.Equal("a:WAIT ON", User("a", "START_BOOT"));
        Assert.Equal("b:WAIT", User("b", "START_BOOT"));
        Assert.Equal("c:OFF", User("c", "START_RUN"));
        Assert.Equal("10:ON 20:ON", Pass(25));
        Assert.Equal("a:CHECK b:CHECK", Device("ONLINE"));
        Assert.Equal("a:READY b:READY c:ON", $"{User("a", "STILL_WAITING")} {User("b", "STILL_WAITING")} {User("c", "CHECK")}");
        Assert.Equal("", User("a", "DONE") + Pass(1000) + User("b", "DONE"));
        Assert.Equal("50:OFF", Pass(1000));
    }

    [Fact]
    public void The_minimum_run_time_outlasts_a_short_lease() => Assert.Equal("120:OFF", Lease("a") + User("a", "DONE") + Pass(1000));

    [Fact]
    public void A_device_for_which_nobody_comes_is_turned_off_after_its_own_wait()
    {
        User("a", "START_BOOT");
        User("a", "ABORT");

        Assert.Equal("200:OFF", Device("ONLINE") + Pass(1000));
    }

    [Fact]
    public void A_start_that_times_out_aborts_those_who_wait_and_gives_up_the_claim()
    {
        User("a", "START_BOOT");

        Assert.EndsWith("90:ON 100:a:ABORT", Pass(300));
        Assert.Equal("", Device("ONLINE") + Pass(1000));
    }

    [Fact]
    public void A_user_who_never_replies_to_the_check_does_not_keep_the_device_on()
    {
        User("a", "START_BOOT");
        Device("ONLINE");

        Assert.Equal("120:a:ABORT 200:OFF", Pass(1000));
    }

    [Fact]
    public void A_device_that_was_on_or_that_someone_else_woke_stays_on()
    {
        Device("ONLINE");
        Assert.Equal("a:READY", User("a", "START_BOOT") + User("a", "DONE") + Pass(1000) + Device("OFFLINE"));

        Assert.Equal("packet", Hear(new CalledOn()));
        Assert.Equal("", Lease("a") + User("a", "DONE") + Pass(1000));
    }

    [Fact]
    public void A_device_that_only_lost_its_connection_was_not_woken()
    {
        Hear(new DeviceStarted("monday"));
        Assert.Equal("", Device("ONLINE") + Device("CRASHED") + Pass(100));

        Assert.Equal("", Lease("a") + Hear(new DeviceStarted("monday")) + User("a", "DONE") + Pass(1000));
    }

    [Theory]
    [InlineData("2026-03-10T04:00:20.000+01:00", "120:OFF")]
    [InlineData("2026-03-10T03:50:00.000+01:00", "")]
    public void A_start_time_from_before_the_call_shows_that_it_was_on_already(string started, string expected)
    {
        User("a", "START_BOOT");
        Hear(new DeviceStarted(started));

        Assert.Equal(expected, Lease("a") + User("a", "DONE") + Pass(1000));
    }

    [Fact]
    public void A_device_that_was_restarted_behind_the_controllers_back_stays_on()
    {
        Lease("a");
        Hear(new DeviceStarted("first"));
        Hear(new Connected(false));
        Pass(500);

        Assert.Equal("", Hear(new Connected(true)) + Hear(new DeviceStarted("second")) + User("a", "DONE") + Pass(1000));
    }

    [Fact]
    public void A_crash_aborts_the_users_unless_the_device_is_back_at_once()
    {
        Lease("a");

        Assert.Equal("", Device("CRASHED") + Pass(14) + Device("ONLINE") + Pass(100));
        Assert.Equal("15:a:ABORT", Device("CRASHED") + Pass(100));
    }

    [Fact]
    public void The_last_wills_of_a_stopping_broker_end_nothing_however_long_it_is_away()
    {
        _device = _device with { WaitBeforeStop = TimeSpan.Zero };
        Lease("a");

        Assert.Equal("", User("a", "ABORT") + Device("CRASHED") + Hear(new Connected(false)) + Pass(1000));
        Assert.Equal("", Hear(new Connected(true)) + Pass(5) + Device("ONLINE") + Pass(5));
        Assert.Equal("a:READY", User("a", "START_RUN") + Pass(1000));
        Assert.Equal("OFF", User("a", "DONE"));
    }

    [Fact]
    public void A_user_who_comes_during_the_shutdown_waits_for_the_next_start()
    {
        Assert.Equal("120:OFF", Lease("a") + User("a", "DONE") + Pass(121));

        Assert.Equal("c:OFF", User("c", "START_RUN"));
        Assert.Equal("b:WAIT ON", User("b", "START_BOOT"));
        Assert.Equal("ON", Device("OFFLINE"));
        Assert.Equal("b:CHECK", Device("ONLINE"));
    }

    [Fact]
    public void A_new_lease_cancels_a_shutdown_that_is_held_up()
    {
        Assert.Equal("120:OFF", Lease("a") + User("a", "DONE") + Pass(5000));

        Assert.Equal("ON b:READY", User("b", "START_RUN"));
        Assert.Equal("50:OFF", User("b", "DONE") + Pass(1000));
    }

    [Fact]
    public void A_disabled_controller_grants_nothing_and_turns_nothing_off()
    {
        Lease("a");

        Assert.Equal("b:DISABLED", Hear(new Switched("DISABLE")) + User("b", "START_BOOT") + User("a", "DONE") + Pass(1000));
        Assert.Equal("50:OFF", Hear(new Switched("ENABLE")) + Pass(1000));
    }

    [Fact]
    public void An_online_from_before_a_power_cut_does_not_keep_the_device_from_being_woken()
    {
        Device("ONLINE");
        Hear(new Connected(true));
        Hear(new DeviceSays("ONLINE", IsOld: true));

        Assert.Equal("ON a:READY", User("a", "START_BOOT"));
    }

    [Fact]
    public void A_retained_online_does_not_undo_a_crash_unless_the_device_has_started_since()
    {
        Hear(new DeviceStarted("monday"));
        Assert.Equal("", Device("ONLINE") + Device("CRASHED") + Pass(100) + Hear(new Connected(true)));

        Assert.Equal("a:OFF", Hear(new DeviceSays("ONLINE", IsOld: true)) + User("a", "CHECK"));
        Assert.Equal("a:ON", Hear(new DeviceStarted("friday")) + Hear(new DeviceSays("ONLINE", IsOld: true)) + User("a", "CHECK"));
    }

    [Fact]
    public void A_device_with_our_agent_that_is_silent_after_a_power_cut_is_woken_and_waited_for()
    {
        Hear(new DeviceStarted("2026-03-01T00:00:00.000+00:00"));
        Assert.Equal("", Device("ONLINE") + Hear(new Connected(true)) + Hear(new DeviceSays("ONLINE", IsOld: true)));

        Assert.Equal("a:WAIT", User("a", "START_BOOT"));
        Assert.Equal("15:ON", Pass(20));
    }

    [Fact]
    public void A_clock_that_is_set_back_does_not_keep_the_device_on_for_ever()
    {
        Lease("a");
        User("a", "DONE");
        _now = _now.AddYears(-1);

        Assert.Equal("201:OFF", Pass(1000));
    }

    /// <summary>Wakes the device and takes a lease.</summary>
    private string Lease(string user)
    {
        Assert.StartsWith($"{user}:WAIT", User(user, "START_BOOT"));
        Assert.Equal($"{user}:CHECK{user}:READY", Device("ONLINE") + User(user, "STILL_WAITING"));
        return "";
    }

    private string User(string user, string word) => Hear(new UserSays(user, word));

    private string Device(string word) => Hear(new DeviceSays(word));

    /// <summary>What is sent meanwhile, each with its second.</summary>
    private string Pass(int seconds) => string.Join(' ', Enumerable.Range(1, seconds).SelectMany(second =>
    {
        _now = _now.AddSeconds(1);
        return Hear(new TimePasses()).Split(' ', StringSplitOptions.RemoveEmptyEntries).Select(sent => $"{second}:{sent}");
    }));

    private string Hear(DeviceEvent happening)
    {
        (_state, var actions) = DeviceMachine.Next(_device, _state, happening, _now);
        return string.Join(' ', actions.Select(action => action switch
        {
            DeviceAction.TellUser tell => $"{tell.User}:{tell.Word}",
            DeviceAction.TellDevice tell => tell.Word,
            DeviceAction.SendMagicPacket => "packet",
            _ => null,
        }).OfType<string>());
    }
}
