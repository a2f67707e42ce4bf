using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Service;

public sealed class ScheduleTests(Lab lab) : ServiceSandbox(lab)
{
    [Fact]
    public void Checks_run_what_is_due_are_otherwise_silent_and_back_off_from_a_failure()
    {
        Job("app", new { backup = Backup(), sync = LocalSync(new { type = "ping", address = "127.0.0.1", port = Lab.FreePort() }) });
        Job("bad", new { backup = Backup(), setup = new { before = "echo try >> tries; false" } });
        Job("rare", new { schedule = "0 0 29 2 *", backup = Backup() });
        Write("reporting.json", new { type = "mqtt", auth = Auth() });
        var service = Serve(new { check_every = "1s" });
        Wire.Await($"{Base} done");
        var (said, heard) = (service.Output + service.Errors, Wire.On(Base).Length);

        Job("new", new { backup = Backup() });
        Wire.Await($"{Base}/new/backup done");
        Wire.Await($"{Base} done", times: 2);

        // Time for some more ticks.
        Thread.Sleep(TimeSpan.FromSeconds(4));

        Assert.Equal("try\n", Read("tries"));
        Assert.Equal(heard + 2, Wire.On(Base).Length);
        Assert.DoesNotContain("skipped", service.Output + string.Concat(Wire.Lines));
        Assert.Contains("is not reachable", Assert.Single(
            Read("save/.module_data/app/history.jsonl").Split('\n'), line => line.Contains("skipped", StringComparison.Ordinal)));
        Assert.Equal(said.Split('\n').Length + 1, (service.Output + service.Errors).Split('\n').Length);
        Assert.Single(Archives("save/app"));
        Assert.Empty(Archives("save/rare"));
        var paused = Wire.AwaitJson($"{Base}/bad/state", state => (string)state["result"] == "failed");
        Assert.True((DateTimeOffset)paused["next_due"] > DateTimeOffset.UtcNow.AddMinutes(5));

        Job("bad", new { backup = Backup() });
        Wire.Await($"{Base}/bad/backup done");
    }

    [Fact]
    public void A_broken_edit_is_reported_once_and_the_mended_file_is_read_afresh()
    {
        Write("volumes/file.json", new { name = "app", source_path = "./data", backup = Backup() });
        var service = ServeOnline();
        Wire.AwaitJson($"{Base}/app/state", state => state["result"] is null);

        Write("volumes/file.json", "{ broken");

        Wire.AwaitJson(
            $"{Base}/app/state",
            state => $"{state["result"]} {state["reason"]}".StartsWith("failed volumes/file.json:1", StringComparison.Ordinal));
        Job("other", new { backup = Backup() });
        Wire.AwaitJson($"{Base}/other/state", _ => true);
        Assert.Single(service.Errors.Split('\n'), line => line.Contains("not valid JSON", StringComparison.Ordinal));
        Assert.Equal("failed: file config failed, other backup done", Gist(Ask(new { operation = "run" })));

        Write("volumes/file.json", new { name = "app", source_path = "./data", backup = Backup() });
        Assert.Equal("done: app backup done, other backup skipped", Gist(Ask(new { operation = "run" })));
    }

    [Fact]
    public void A_slot_is_in_the_local_zone_and_runs_a_job_that_its_frame_would_hold_back()
    {
        Variables["TZ"] = "Asia/Kolkata";
        var hour = DateTimeOffset.UtcNow.ToOffset(TimeSpan.FromHours(5.5)).Hour;
        Job("app", new { schedule = $"* {hour},{(hour + 1) % 24} * * *", backup = Backup(amount: 9) });
        Run("run").Succeeds();

        Spawn("serve").Says("backup  done");

        Assert.True(Archives("save/app").Length > 1);
    }

    [Fact]
    public void Slots_that_were_missed_give_one_catch_up()
    {
        var schedule = $"0 {(DateTime.UtcNow.Hour + 12) % 24} * * *";
        Job("app", new { schedule, backup = Backup(amount: 9) });
        Write(
            "save/.module_data/.schedules.json",
            new { format = 1, jobs = new { app = new { schedule, until = DateTime.UtcNow.AddDays(-9) } } });

        var service = ServeOnline();

        var state = Wire.AwaitJson($"{Base}/app/state", state => (string)state["result"] == "done");
        Assert.Equal(schedule, $"{(DateTimeOffset)state["next_due"]:m H} * * *");
        Ask(new { operation = "sync" });
        service.Signal("TERM");
        service.Wait().Succeeds();
        ServeOnline();
        Ask(new { operation = "sync" });
        Assert.Single(Archives("save/app"));
    }

    [Fact]
    public void A_schedule_that_is_none_fails_its_job()
    {
        Job("app", new { schedule = "at three", backup = Backup() });

        Run("validate").Fails("volumes/app.json:2", "cron expression");
    }
}
