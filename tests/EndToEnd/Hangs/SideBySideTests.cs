using VBackup.Tests.EndToEnd.Support;
using VBackup.Tests.EndToEnd.Web;

namespace VBackup.Tests.EndToEnd.Hangs;

public sealed class SideBySideTests(Lab lab) : WebSandbox(lab)
{
    [Fact]
    public void Beside_a_long_upload_other_jobs_run_restore_and_verify_and_its_own_job_exits_with_2()
    {
        Sh("mkdir photos; head -c 5M /dev/urandom > photos/large");
        var slow = new { type = "local", config = new { path = "remote/photos" }, interval = Frame("DAILY"), bandwidth_limit = "10k" };
        Job("photos", new { source_path = "./photos", sync = slow });
        Job("web", new { backup = Backup(amount: 9), sync = LocalSync(controller: null, "remote/web") });
        ServeWeb();

        // The sync of web goes to the same disk, and comes later in the same request.
        var upload = Post("/api/requests", new { operation = "run" });
        Eventually.Holds(() => Archives("remote/web").Length == 1, () => "the second sync is waiting for the first");

        Assert.Equal("done: web backup done, web sync done", Gist(Ask(new { operation = "run", name = "web", force = true })));
        Run("restore -n web --yes").Succeeds();
        Run("verify -n web").Succeeds();
        Run("run -n photos").Exits(2, "the sync of photos is running (process ", "--wait");
        Run("run --force").Exits(2, "the sync of photos is running", "web     backup  done", "web     sync    done");
        Assert.Equal("running", (string)Get($"/api/requests/{upload["id"]}").Json["state"]);
    }

    [Fact]
    public void Steps_wait_for_a_shared_container_and_for_hooks_but_for_nothing_else()
    {
        Variables["DOCKER_HOST"] = Lab.Docker.Address;
        Sh("mkdir one two three; echo x | tee one/f two/f three/f");
        var shared = Lab.Docker.Start("shared", ":", "-v", $"{At("one")}:/one", "-v", $"{At("two")}:/two");
        Lab.Docker.Start("other", ":", "-v", $"{At("three")}:/three");
        Job("one", new { source_path = "./one", backup = Backup(), setup = new { containers = "auto", capture = "direct", after = ":" } });
        Job("two", new { source_path = "./two", backup = Backup(), setup = new { containers = "auto" } });
        Job("three", new { source_path = "./three", backup = Backup(), setup = new { containers = "auto" } });
        Job("hooked", new { backup = Backup(), setup = new { before = ":" } });
        Run("run").Succeeds();
        using var first = StartAndStallInTar("run -n one --force");
        Sh("rm bin/tar");

        Run("restore -n two --yes").Exits(2, "the backup of one is running", $"uses the container {shared}");
        Run("backup -n hooked --force").Exits(2, "max_parallel allows no further step with hooks");
        Run("restore -n three --yes").Succeeds();
        Write("config.json", new { save_dir = "save", tmp_dir = "tmp", max_parallel = 2 });
        Run("backup -n hooked --force").Succeeds();

        Write("go", "");
        first.Wait().Succeeds();
    }

    [Theory]
    [InlineData("tar-zstd")]
    [InlineData("borg")]
    public void The_run_that_a_restore_waits_for_does_not_prune_the_chosen_backup(string type)
    {
        var backup = Backup(type, type == "borg" ? new { keep = new { daily = 1 } } : null);
        Job("app", new { backup });
        Run("backup").Succeeds();
        var (chosen, tree) = (Points("-n app").Single(), Tree("data"));
        Write("data/a.txt", "spoilt");
        Job("app", new { backup, setup = Stall() });
        var run = Spawn("backup --force");
        AwaitFile("reached");
        var restore = Spawn("restore -n app --yes --wait --restore-to out");
        restore.Says("waiting for another vbackup");

        Write("go", "");

        run.Wait().Succeeds("nothing is pruned this time");
        restore.Wait().Succeeds(chosen);
        Assert.Equal(tree, Tree("out"));
        Run("backup --force").Succeeds("pruned");
        Assert.DoesNotContain(chosen, Points("-n app"));
    }

    [Fact]
    public void The_sync_that_a_restore_waits_for_does_not_delete_the_chosen_backup_from_the_copy()
    {
        var slow = Merge(LocalSync(controller: null), new { setup = Stall() });
        Job("app", new { backup = Backup(), sync = LocalSync(controller: null) });
        Run("run").Succeeds();
        var (chosen, tree) = (Points("-n app").Single(), Tree("data"));
        Write("data/a.txt", "spoilt");
        Job("app", new { backup = Backup(), sync = slow });
        var run = Spawn("run --force");
        AwaitFile("reached");
        var restore = Spawn("restore -n app --from sync --yes --wait --restore-to out");
        restore.Says("waiting for another vbackup");

        Write("go", "");

        run.Wait().Succeeds("nothing is pruned this time");
        restore.Wait().Succeeds(chosen);
        Assert.Equal(tree, Tree("out"));
    }

    [Fact]
    public void A_direct_mirror_is_not_overwritten_while_a_restore_waits_for_it()
    {
        Job("app", new { sync = LocalSync(controller: null) });
        Run("run").Succeeds();
        var tree = Tree("data");
        Write("data/a.txt", "spoilt");
        Job("app", new { sync = LocalSync(controller: null, setup: Stall()) });
        var run = Spawn("run --force");
        AwaitFile("reached");
        var restore = Spawn("restore -n app --yes --wait --restore-to out");
        restore.Says("waiting for another vbackup");

        Write("go", "");

        run.Wait().Fails("a restore of this job is waiting");
        restore.Wait().Succeeds();
        Assert.Equal(tree, Tree("out"));
    }

    [Fact]
    public void A_restore_refuses_a_mirror_that_the_sync_it_waited_for_has_replaced()
    {
        Job("app", new { sync = LocalSync(controller: null) });
        Run("run").Succeeds();
        Write("data/a.txt", "spoilt");
        Sh("head -c 1M /dev/urandom > data/large");
        Job("app", new { sync = Merge(LocalSync(controller: null), new { bandwidth_limit = "100k" }) });
        var run = Spawn("run --force");
        Eventually.Holds(() => Sh("find remote -size +10k") != "", () => run.Output + run.Errors);
        run.Signal("STOP");
        var restore = Spawn("restore -n app --yes --wait --restore-to out");
        restore.Says("waiting for another vbackup");

        run.Signal("CONT");

        run.Wait().Succeeds();
        restore.Wait().Fails("has been replaced by a step that was running");
    }

    [Fact]
    public void Maintenance_keeps_the_other_jobs_of_a_slot_from_starting_and_they_are_made_up_for()
    {
        var served = new { schedule = "0 3 * * *", until = "2024-01-01T00:00:00Z" };
        Write("save/.module_data/.schedules.json", new { format = 1, jobs = new { a = served, b = served } });
        Job("a", new { schedule = "0 3 * * *", backup = Backup(), setup = Stall() });
        Job("b", new { schedule = "0 3 * * *", backup = Backup(), setup = new { before = ":" } });
        var service = ServeWeb();
        AwaitFile("reached");

        Post("/api/maintenance", new { enabled = true });
        Write("go", "");

        service.Says("backup  done");
        Eventually.Holds(() => Get("/api/requests").Json["requests"].AsArray().Count == 0, () => "the run has not ended");
        Assert.Empty(Archives("save/b"));
        Post("/api/maintenance", new { enabled = false });
        Eventually.Holds(() => Archives("save/b").Length == 1, () => "the slot was not made up for");
        Assert.Single(Archives("save/a"));
    }
}
