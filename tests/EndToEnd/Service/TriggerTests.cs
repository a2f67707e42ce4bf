using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Service;

public sealed class TriggerTests(Lab lab) : ServiceSandbox(lab)
{
    [Fact]
    public void A_verify_that_finds_nothing_to_check_is_no_success()
    {
        Sh("mkdir -p volumes");
        ServeOnline();

        Assert.Equal("refused: ", Gist(Ask(new { operation = "verify" })));
    }

    [Fact]
    public void Triggers_run_report_and_are_answered()
    {
        Job("app", new { backup = Backup(), sync = LocalSync(controller: null) });
        Job("bad", new { source_path = "./missing", manual = true, backup = Backup() });
        Write("reporting.json", new { type = "mqtt", auth = Auth() });
        Wire.Send(TriggerTopic, "run", retain: true);
        ServeOnline().Says("a retained message");

        Assert.Equal("done: app backup run, app sync run", Gist(Ask(new { operation = "run", name = "app", dry_run = true })));
        Assert.False(Exists("save/app"));
        Assert.Empty(Wire.On(Base));

        Wire.Send(TriggerTopic, "Backup force");
        Assert.Equal("done: app backup done, bad backup skipped", Gist(AnswerTo(null)));
        Assert.Equal("done: app sync done", Gist(Ask(new { operation = "sync" })));
        Assert.Equal("done: app verify done", Gist(Ask(new { operation = "verify", name = "app" })));
        Assert.Equal("failed: bad backup failed", Gist(Ask(new { operation = "backup", name = "bad" })));

        Wire.Await($"{Base} done", times: 3);
        Assert.Equal(["backup", "done", "sync", "done", "backup", "done"], Wire.On(Base));
        Assert.Equal(["starting", "done"], Wire.On($"{Base}/app/backup"));
        Run("restore -n app --from sync --restore-to out --yes --wait").Succeeds();
        Assert.Equal(Tree("data"), Tree("out"));
    }

    [Fact]
    public void No_payload_restores_lifts_a_guard_or_reaches_a_shell()
    {
        Job("app", new { backup = Backup() });
        Run("run").Succeeds();
        Sh("rm -r data/*; printf 'run\\377' > binary; (printf run; head -c 3000000 /dev/zero | tr '\\0' ' ') > huge");
        var before = Tree("save/app");
        ServeOnline();

        Assert.Equal("failed: app backup failed", Gist(Ask(new { operation = "run", force = true })));
        Assert.Equal("refused: ", Gist(Ask(new { operation = "run", force = true, accept_changes = true })));
        Assert.Equal("refused: ", Gist(Ask(new { operation = "restore", name = "app" })));
        Assert.Equal("refused: ", Gist(Ask(new { operation = "run", name = "$(touch reached)" })));
        Wire.Publish("-t", TriggerTopic, "-f", At("binary")).Succeeds();
        Wire.Publish("-t", TriggerTopic, "-f", At("huge")).Succeeds();
        Assert.Equal("failed: app backup failed", Gist(Ask(new { operation = "run" })));

        Assert.Equal(
            2, Wire.On($"{Base}/result").Count(answer => answer.Contains("is not text, or is over 64 kB", StringComparison.Ordinal)));
        Assert.Equal(before, Tree("save/app"));
        Assert.False(Exists("reached"));
    }

    [Fact]
    public void A_flood_waits_for_the_lock_of_a_command_and_is_one_run()
    {
        Job("app", new { backup = Backup(amount: 9), setup = Stall() });
        var service = ServeOnline();
        var command = Spawn("run");
        AwaitFile("reached");

        Wire.Publish("-t", TriggerTopic, "-m", "run force", "--repeat", "300").Succeeds();
        Wire.Send(TriggerTopic, new { operation = "run", force = true, id = "joined" });
        Ask(new { operation = "none" });
        service.Says("waiting for another vbackup");
        Write("go", "");

        command.Wait().Succeeds();
        Assert.Equal("done: app backup done", Gist(AnswerTo("joined")));
        Assert.Equal(AnswerTo("joined")["steps"].ToJsonString(), AnswerTo(null)["steps"].ToJsonString());
        Assert.Equal("done: app backup skipped", Gist(Ask(new { operation = "run" })));
        Assert.Equal(2, Archives("save/app").Length);
    }

    [Fact]
    public void A_broker_that_is_stopped_for_its_own_backup_gets_all_the_news_afterwards()
    {
        Job("app", new { backup = Backup(), setup = Stall() });
        Write("reporting.json", new { type = "mqtt", auth = Auth() });
        var service = ServeOnline();
        Wire.Send(TriggerTopic, new { operation = "run", id = "first" });
        AwaitFile("reached");

        Broker.Stop();
        Write("go", "");
        service.Says("backup  done");

        // Longer than a command would wait for its reports. The service is frozen until the witness is back.
        Thread.Sleep(TimeSpan.FromSeconds(4));
        service.Signal("STOP");
        Broker.Start();
        Wire.CatchUp();
        service.Signal("CONT");

        Assert.Equal("done: app backup done", Gist(AnswerTo("first")));
        Wire.Await($"{Base}/app/backup done");
        Wire.AwaitRetained($"{Base}/availability", "online");
        Assert.Contains("\"result\":\"done\"", Wire.Retained($"{Base}/app/state").Single());
        Assert.Equal("done: app backup skipped", Gist(Ask(new { operation = "run" })));
    }

    [Fact]
    public void A_trigger_topic_that_would_hear_the_reports_is_a_config_error()
    {
        Write("reporting.json", new { type = "mqtt", base_topic = "backups/%u", auth = Auth() });
        Write("service.json", new { mqtt = new { auth = Auth(), trigger_topics = "backups/+" } });

        Run("validate").Fails("service.json", "under backups/pi");
        Run("serve").Fails("runs would never end");
    }
}
