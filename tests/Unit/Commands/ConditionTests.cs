namespace VBackup.Tests.Unit.Commands;

public sealed class ConditionTests : InProcessSandbox
{
    [Theory]
    [InlineData("echo more >> data/sub/b.txt", true)]
    [InlineData("rm data/sub/b.txt", true)]
    [InlineData("mv data/a.txt data/renamed.txt", true)]
    [InlineData("echo old > data/a.txt; touch -d 2001-01-01 data/a.txt", true)]
    [InlineData("echo noise > data/cache/new", false)]
    [InlineData("cat data/a.txt", false)]
    public void File_age_passes_for_any_change_that_is_not_excluded(string change, bool runs)
    {
        Sh("mkdir data/cache");
        Job("app", new { backup = Backup(check: new { type = "file-age", exclude = "./cache" }) });
        Run("backup").Succeeds("done");

        Sh(change);

        Run("backup --ignore-time-check").Succeeds(runs ? "backup  done" : "skipped  nothing changed since");
    }

    [Theory]
    [InlineData(true, "{ \"server\": {\"usetime\": 5}, \"usetime\" : N, \"x\": 1 }")]
    [InlineData(false, "name=world\r\nusetime=N\r\nlast=1\r\n")]
    public void Usetime_passes_above_its_target_and_is_then_reset_in_place(bool json, string file)
    {
        Job("game", new { backup = Backup(check: new { type = "usetime", json, backup_info = "played", targeted_usetime = 3600 }) });
        Run("backup").Succeeds("done");
        Run("backup --ignore-time-check").Succeeds("skipped  played 0 min of 60");
        Write("played", file.Replace("N", "3600"));
        Run("backup --ignore-time-check").Succeeds("skipped  played 60 min of 60");

        Write("played", file.Replace("N", "3601"));
        Sh("chmod 640 played");
        Run("backup --ignore-time-check").Succeeds("done");

        Assert.Equal(file.Replace("N", "0"), Read("played"));
        Assert.Equal("640", Sh("stat -c %a played"));
    }

    [Theory]
    [InlineData("", "plain")]
    [InlineData("--force", "plain")]
    [InlineData("--manual", "by-hand")]
    [InlineData("--all", "by-hand plain")]
    [InlineData("--run-disabled", "off plain")]
    public void Flags_decide_whether_manual_and_disabled_jobs_run(string flags, string ran)
    {
        Job("plain", new { backup = Backup() });
        Job("by-hand", new { manual = true, backup = Backup() });
        Job("off", new { disabled = true, backup = Backup() });

        Run($"run {flags}").Succeeds();

        Assert.Equal(ran, Sh("echo $(ls save)"));
    }

    [Fact]
    public void File_age_ignores_a_change_below_an_absolute_path()
    {
        Job("app", new { backup = Backup(check: new { type = "file-age", exclude = At("data/sub") }) });
        Sh("sleep 1");
        Run("backup").Succeeds();

        Sh("echo changed > data/sub/b.txt");

        Run("backup --ignore-time-check").Succeeds("nothing changed");
    }
}
