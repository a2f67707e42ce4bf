using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Hangs;

public sealed class FrozenDestinationTests : FreezingSandbox
{
    public FrozenDestinationTests(Lab lab)
        : base(lab) => MountDisk("usb", "ext4", "32M");

    [Fact]
    public void A_sync_to_a_frozen_disk_fails_and_alerts_while_its_backups_go_on_and_it_is_sent_after_the_thaw()
    {
        BaseKeys = new { stall_timeout = 10 };
        Job("app", new { backup = Backup(amount: 9), sync = LocalSync(controller: null, "usb/app") });
        ServeWeb();
        Assert.Equal("done: app backup done, app sync done", Gist(Ask(new { operation = "run" })));
        Freeze("usb");

        var answer = Ask(new { operation = "run", force = true });

        Assert.Equal("failed: app backup done, app sync failed", Gist(answer));
        AwaitAlert("app sync failed: no progress for 10");
        Assert.Equal(503, Send("GET /health").Status);
        Assert.Equal("stuck", (string)Send("GET /health").Json["status"]);
        answer = Ask(new { operation = "run", force = true });
        Assert.Equal("failed: app backup done, app sync failed", Gist(answer));
        Assert.Contains("was given up but is still blocked", $"{answer}");
        Run("restore -n app --yes --restore-to from-store").Succeeds();

        Thaw();
        Eventually.Holds(() => Send("GET /health").Status == 200, () => "the service is still stuck");
        Write("data/new", "after the thaw");
        Assert.Equal("done: app backup done, app sync done", Gist(Ask(new { operation = "run", force = true })));
        Run("restore -n app --from sync --yes --restore-to from-copy").Succeeds();
        Assert.Equal(Tree("data"), Tree("from-copy"));
    }

    [Fact]
    public void Cancel_ends_a_request_whose_disk_is_frozen_also_for_its_after_hook()
    {
        Job("app", new { sync = LocalSync(controller: null, "usb/app", new { after = "touch usb/stamp" }) });
        ServeWeb();
        Freeze("usb");
        var request = Post("/api/requests", new { operation = "run" });
        AwaitFile("save/.module_data/app/undo.hooks.sync.json");

        Post($"/api/requests/{request["id"]}/cancel");

        Assert.Equal("cancelled: app sync cancelled", Gist(AwaitEnd(request)));
    }

    [Theory]
    [InlineData("run", 143)]
    [InlineData("serve", 0)]
    public void A_signal_ends_the_process_although_the_disk_froze_in_the_middle_of_a_file(string command, int exitCode)
    {
        Sh("head -c 5M /dev/urandom > data/large");
        Write("service.json", new { check_every = "1h" });
        Job("app", new { sync = Merge(LocalSync(controller: null, "usb/app"), new { bandwidth_limit = "200k" }) });
        var process = Spawn(command);
        Eventually.Holds(() => Sh("find usb -size +100k") != "", () => process.Output + process.Errors);
        Freeze("usb");

        // The next write comes within a quarter of a second, and is blocked.
        Thread.Sleep(TimeSpan.FromSeconds(1));
        process.Signal("TERM");

        process.Wait().Exits(exitCode, "app  sync    cancelled");
        Thaw();
        Job("app", new { sync = LocalSync(controller: null, "usb/app") });
        Run("run").Succeeds("sync    done");
        Run("restore -n app --yes --restore-to out").Succeeds();
        Assert.Equal(Tree("data"), Tree("out"));
    }

    [Fact]
    public void A_command_gives_up_the_steps_that_are_blocked_and_goes_on_with_the_others()
    {
        Write("config.json", new { save_dir = "save", tmp_dir = "tmp", stall_timeout = 10 });
        StandIn("tar", """touch "$ROOT/usb/file" """);
        Job("a", new { backup = Backup() });
        object[] syncs = [Merge(LocalSync(null, "usb/b"), new { name = "usb" }), Merge(LocalSync(null), new { name = "nas" })];
        Job("b", new { sync = syncs });
        Freeze("usb");

        Spawn("run").Wait().Fails("a  backup    failed   no progress for 10", "b  sync usb  failed", "b  sync nas  done");

        AwaitAlert("a backup failed");
    }
}
