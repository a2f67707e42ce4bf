using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd;

public sealed class DrillTests(Lab lab) : ModuleSandbox(lab)
{
    [Fact]
    public void It_runs_when_due_in_a_private_folder_is_reported_and_shows_in_the_status()
    {
        var topic = DockerDaemon.Unique("drill");
        using var witness = new Witness(Lab.Broker, topic);
        Write("reporting.json", new { type = "mqtt", base_topic = topic, auth = new { host = "127.0.0.1", port = Lab.Broker.Port } });
        Sh("mkdir 'other dir'; touch 'other dir/rows'");
        Define($"""echo "$VBACKUP_JOB $(stat -c %a "$VBACKUP_RESTORED/..") $(cat app/a.txt) $(ls db)" >> {At("seen")}""", NamedSources);
        Assert.Matches("(?m)^app +backup .* never$", Run("status").Succeeds("PROVEN").Output);
        Run("run --dry-run").Succeeds("drill   would run", "run there: echo");
        var live = Tree("data");

        Run("run").Succeeds("drill   done     restored 20", "3 files");
        Run("run").Succeeds("drill   skipped  not due until");

        Assert.Equal("app 700 one rows\n", Read("seen"));
        Assert.Equal(live, Tree("data"));
        Assert.Equal(["/app/drill starting", "/app/drill done"], witness.Take().Where(line => line.Contains("drill")).Take(2));
        var steps = Run("status --json").Json["steps"];
        Assert.InRange((DateTimeOffset)steps[0]["last_proven"], (DateTimeOffset)steps[0]["last_success"], DateTimeOffset.UtcNow);
        Assert.Equal(("drill", "done"), ((string)steps[1]["step"], (string)steps[1]["last_result"]["outcome"]));
    }

    [Fact]
    public void What_its_command_leaves_mounted_is_not_emptied_and_holds_up_no_backup()
    {
        Define($"mount --bind {At("data")} sub");

        var result = Try($"unshare --mount sh -c \"'{Executable}' run; '{Executable}' backup --force\"");

        result.Fails("still mounted", "could not be removed");
        Assert.Equal(3, result.Output.Split("backup  done").Length);
        Assert.Equal("one\n", Read("data/a.txt"));
    }

    [Fact]
    public void What_a_killed_drill_had_restored_is_removed()
    {
        Define($"touch {At("reached")}; sleep 600");
        using var run = Start("run");
        Eventually.Holds(() => Exists("reached"), () => run.Errors);
        Assert.NotEqual("", Sh("find save -name a.txt"));

        run.Kill();

        run.Wait().WasKilled("app drill of");
        Assert.Equal("", Sh("find save -name a.txt"));
    }

    private void Define(string command, object sources = null) =>
        Job("app", new { source_path = sources, backup = Merge(Backup(), new { drill = new { frame = "WEEKLY", command } }) });
}
