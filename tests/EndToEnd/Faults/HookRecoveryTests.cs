using VBackup.Tests.EndToEnd.Docker;
using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Faults;

/// <summary>The after hooks of a step run also if vbackup is killed.</summary>
public sealed class HookRecoveryTests(Lab lab) : DockerSandbox(lab)
{
    private const string Entry = "save/.module_data/app/undo.hooks.backup.json";
    private const string Stall = "touch reached; while [ -d volumes ]; do sleep 0.05; done";

    [Fact]
    public void The_guardian_runs_them_in_order_once_the_containers_run_and_needs_no_job_file()
    {
        var app = Box("app", ":", "-v", $"{At("data")}:/d");
        var setup = new
        {
            containers = app,
            capture = "direct",
            exec_after = new { container = app, command = "echo inside >> /d/log" },
            after = (string[])["echo outside >> data/log", "exit 7", $"'{Executable}' status; grep SigIgn /proc/$$/status > signals"],
        };
        Job("app", new { backup = Backup(), setup });
        using var run = StartAndStallInTar("backup");
        Sh("rm volumes/app.json");

        run.Kill();

        run.Wait().WasKilled("running again", "ran 3 after hooks", "the after hook `exit 7` failed");
        Assert.Equal("inside\noutside\n", Read("data/log"));
        const ulong hangUpInterruptAndTerminate = (1 << 0) | (1 << 1) | (1 << 14);
        Assert.Equal(0ul, Convert.ToUInt64(Read("signals").Split('\t')[1].Trim(), 16) & hangUpInterruptAndTerminate & ~IgnoredByTests());
        Run("recover").Succeeds("nothing to recover");
    }

    [Theory]
    [InlineData("sync")]
    [InlineData("drill")]
    public void A_before_hook_that_still_runs_is_ended_first(string step)
    {
        var setup = new { before = $"echo $$ > hook; {Stall}", after = "cat /proc/$(cat hook)/cmdline > left; true" };
        Job("app", step == "sync"
            ? new { sync = new { type = "local", config = new { path = "remote" }, interval = new { frame = "DAILY" } }, setup }
            : new { backup = new { type = "tar-zstd", timeframes = Frame("DAILY"), drill = new { frame = "DAILY", setup } } });
        using var run = Start("run");
        Eventually.Holds(() => Exists("reached"), () => run.Output + run.Errors);

        run.Kill();

        run.Wait().WasKilled("ran 1 after hook");
        Assert.Equal("", Read("left"));
    }

    [Fact]
    public void Those_that_had_ended_are_not_repeated_and_a_damaged_entry_is_mended()
    {
        var after = (string[])["echo first >> log", $"[ -e reached ] || {{ {Stall}; }}; echo second >> log"];
        Job("app", new { backup = Backup(), setup = new { after } });
        CutPowerOnceReached();
        Write(Entry, "\0\0\0");

        Run("recover").Succeeds("spare copy was used", "ran 1 after hook");

        Assert.Equal("first\nsecond\n", Read("log"));
    }

    [Fact]
    public void One_whose_container_is_down_waits_for_the_next_recovery()
    {
        var app = Box("app", ":", "-v", $"{At("data")}:/d");
        var inside = new { container = app, command = "echo inside >> /d/log" };
        Job("app", new { backup = Backup(), setup = new { before = Stall, exec_after = inside, after = "echo x >> log" } });
        CutPowerOnceReached();
        Engine.Docker("stop", app);

        Run("recover").Fails("has yet to run");
        Engine.Docker("start", app);
        Run("recover").Succeeds("ran 1 after hook");

        Assert.Equal(("inside\n", "x\n"), (Read("data/log"), Read("log")));
    }

    [Fact]
    public void An_entry_that_another_user_could_have_written_is_not_followed()
    {
        Job("app", new { backup = Backup(), setup = new { before = Stall, after = "touch ran" } });
        CutPowerOnceReached();
        Sh($"chown 1234 {Entry}");

        Run("recover").Fails("another user can write to that file");

        Assert.False(Exists("ran"));
    }

    /// <summary>A signal that the test runner was started without is ignored by all its descendants.</summary>
    private ulong IgnoredByTests() => Convert.ToUInt64(Sh("grep SigIgn /proc/$$/status").Split('\t')[1], 16);

    private void CutPowerOnceReached()
    {
        using var run = Start("backup");
        Eventually.Holds(() => Exists("reached"), () => run.Output + run.Errors);
        run.CutPower();
        run.Wait();
    }
}
