using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Faults;

public sealed class GuardianTests(Lab lab) : ModuleSandbox(lab)
{
    [Theory]
    [InlineData("backup")]
    [InlineData("serve")]
    public void After_a_kill_the_guardian_ends_the_tools_starts_the_containers_and_removes_the_keys(string command)
    {
        Variables["DOCKER_HOST"] = Lab.Docker.Address;
        var (stopped, paused) = (Lab.Docker.Start("stopped"), Lab.Docker.Start("paused", ":", "--rm"));
        Write("service.json", new { check_every = "1h" });
        var setup = new { containers = new[] { stopped, paused }, capture = "direct" };
        Job("app", new { backup = Backup(config: new { encryption_key = Key }), setup });
        using var run = StartAndStallInTar(command);
        Assert.Equal(("exited", "paused"), (Lab.Docker.State(stopped), Lab.Docker.State(paused)));
        Assert.NotEqual("", Sh("grep -rl ecret tmp"));

        run.Kill();

        // This waits for the guardian too, which writes to the same standard error.
        run.Wait().WasKilled("running again", "app backup of", "was killed");
        Assert.Equal(("running", "running"), (Lab.Docker.State(stopped), Lab.Docker.State(paused)));
        Assert.Equal(("", ""), (Processes(At("bin/tar")), Sh("ls -A tmp")));
        Run("status").Succeeds("cancelled", "killed");
    }

    [Theory]
    [InlineData("restic", "restore -n app --yes")]
    [InlineData("borg", "backups -n app")]
    public void A_kill_while_restore_points_are_listed_leaves_no_tool_and_no_key(string tool, string command)
    {
        Job("app", new { backup = Backup(tool, new { encryption_key = Key, keep = new { daily = 1 } }) });
        Run("backup").Succeeds();
        StandIn(tool, """
            [[ $* = *version* ]] && exec "$REAL" "$@"
            touch "$ROOT/reached"; while [ -d "$ROOT" ]; do sleep 0.05; done
            """);
        using var run = Start(command);
        Eventually.Holds(() => Exists("reached"), () => run.Errors);
        Assert.NotEqual("", Sh("grep -rl ecret tmp"));

        run.Kill();

        run.Wait().WasKilled();
        Assert.Equal(("", ""), (Processes(At($"bin/{tool}")), Sh("ls -A tmp")));
    }

    [Fact]
    public void A_run_right_after_a_kill_waits_for_the_guardian_and_is_not_turned_away()
    {
        Variables["DOCKER_HOST"] = Lab.Docker.Address;

        // The guardian has to wait for this stop to end.
        var container = Lab.Docker.Start("slow", "trap ': > /d/stopping; sleep 3; exit' TERM; : > /d/up", "-v", $"{At("data")}:/d");
        Eventually.Holds(() => Exists("data/up"), () => "the container has not started");
        Job("app", new { backup = Backup(), setup = new { containers = container, capture = "direct" } });
        using var killed = Start("backup");
        Eventually.Holds(() => Exists("data/stopping"), () => killed.Errors);
        Job("app", new { backup = Backup() });

        killed.Kill();

        // Only a look: a try of the lock could turn the guardian away.
        const string isLocked = """grep -q ":$(stat -c %i save/.module_data/.lock) " /proc/locks""";
        Eventually.Holds(() => killed.HasExited && Try(isLocked).ExitCode == 0, () => killed.Errors);

        Run("backup").Succeeds("backup  done");
        Assert.Equal("running", Lab.Docker.State(container));
        killed.Wait().WasKilled("running again");
    }

    [Fact]
    public void A_daemon_that_a_hook_started_neither_keeps_the_lock_nor_is_ended()
    {
        var daemon = """(while [ -d volumes ]; do sleep 0.1; done) > /dev/null 2>&1 & echo $! > daemon""";
        Job("app", new { backup = Backup(), setup = new { before = daemon } });
        using var run = StartAndStallInTar("backup");
        var first = Read("daemon").Trim();

        run.Kill();
        run.Wait();

        Write("go", "");
        Run("backup").Succeeds("backup  done");
        Assert.NotEqual("", File.ReadAllText($"/proc/{first}/cmdline"));
        Run("backup --force").Succeeds("backup  done");
    }

    [Fact]
    public void The_lock_of_a_killed_restic_needs_no_clean_up()
    {
        Job("app", new { backup = Backup("restic", new { encryption_key = Key, keep = new { daily = 1 } }) });
        Run("backup").Succeeds();
        Variables["RESTIC_PASSWORD"] = Key;
        using (var restic = new Child(["sh", "-c", "sleep 600 | restic -r save/app backup --stdin"], Root, Variables))
        {
            Eventually.Holds(() => Sh("find save/app/locks -type f -not -name '*tmp*'") != "", () => restic.Errors);
            restic.CutPower();
            restic.Wait();
            Child.AwaitKilledRestic();
        }

        Run("backup --force").Succeeds();

        Assert.Equal("", Sh("ls save/app/locks"));
    }

    [Theory]
    [InlineData("borg", "mkdir .vbackup-app.ready; mv config README .vbackup-app.ready/")]
    [InlineData("restic", "rm config")]
    public void A_repository_whose_making_was_cut_off_is_made_by_the_next_run(string type, string cut)
    {
        Variables["RESTIC_PASSWORD"] = Key;
        Sh($"mkdir save; {(type == "borg" ? "borg init -e none" : "restic init -r")} save/app; cd save/app; {cut}");
        Job("app", new { backup = Backup(type, new { encryption_key = type == "borg" ? null : Key, keep = new { daily = 1 } }) });

        Run("backup").Succeeds();

        Run("verify").Succeeds();
    }

    private string Processes(string commandPart)
    {
        Variables["WANTED"] = commandPart;
        return Sh("""for file in /proc/[0-9]*/cmdline; do [[ $(tr '\0' ' ' < $file) != *"$WANTED"* ]] || echo $file; done 2> /dev/null""");
    }
}
