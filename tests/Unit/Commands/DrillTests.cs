namespace VBackup.Tests.Unit.Commands;

public sealed class DrillTests : InProcessSandbox
{
    [Theory]
    [InlineData("echo no such table >&2; exit 5", "failed with exit code 5: no such table")]
    [InlineData("sleep 600", "did not finish within 1 s")]
    public void A_command_that_fails_or_hangs_fails_the_drill_which_stays_due_and_cleans_up(string command, string message)
    {
        Define(command, setup: new { timeout = 1 });

        Run("run").Fails("backup  done", "drill   failed", message);

        Run("run").Fails("backup  skipped", "drill   failed");
        Assert.Null(Run("status --json").Json["steps"][0]["last_proven"]);
        Assert.Equal("", Sh("find save tmp -name 'vbackup-*'"));
    }

    [Fact]
    public void It_fails_if_fewer_entries_come_out_than_the_manifest_counts()
    {
        StandIn("tar", """case " $* " in *" --extract "*) set -- --exclude=b.txt "$@";; esac; exec "$REAL" "$@" """);
        Define(command: null);

        Run("run").Fails("unpacked to 3 entries, and its manifest says 4");
    }

    [Fact]
    public void It_waits_for_a_first_backup_and_runs_its_own_hooks_and_not_the_backups()
    {
        var backup = Merge(Backup(), new { drill = new { frame = "DAILY", setup = new { before = "echo drill >> hooks" } } });
        Job("app", new { source_path = "./later", backup, setup = new { before = "echo backup >> hooks" } });
        Run("run").Fails("drill   skipped  no backup is on record yet");
        Sh("mv data later");

        Run("backup").Succeeds("drill   done");

        Assert.Equal("backup\nbackup\ndrill\n", Read("hooks"));
    }

    private void Define(string command, object setup = null) =>
        Job("app", new { setup, backup = Merge(Backup(), new { drill = new { frame = "WEEKLY", command } }) });
}
