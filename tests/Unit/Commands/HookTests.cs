namespace VBackup.Tests.Unit.Commands;

public sealed class HookTests : InProcessSandbox
{
    [Fact]
    public void A_before_hook_may_make_the_source_and_an_after_hook_remove_it()
    {
        Job(
            "app",
            new
            {
                source_path = "./dump",
                backup = Backup(),
                setup = new { before = (string[])["mkdir dump", "echo rows > dump/db.sql"], after = "rm -r dump" },
            });

        Run("backup").Succeeds();

        Assert.Equal("rows", Tar("save/app/*.tar.zst", "-xO ./db.sql"));
        Assert.False(Exists("dump"));
    }

    [Theory]
    [InlineData("echo no disk >&2; exit 4", "failed with exit code 4: no disk")]
    [InlineData("sleep 600 & wait", "did not finish within 2 s")]
    public void A_before_hook_that_fails_or_hangs_fails_the_step_and_the_after_hook_still_runs(string before, string message)
    {
        Job("app", new { backup = Backup(), setup = new { before, after = "touch cleaned", timeout = "2s" } });

        Run("backup").Fails(message);

        Assert.True(Exists("cleaned"));
        Assert.Empty(Archives("save/app"));
    }

    [Fact]
    public void A_pipeline_in_a_hook_ends_when_its_reader_does()
    {
        Job("app", new { backup = Backup(), setup = new { before = "while :; do echo x; done 2> /dev/null | head -1", timeout = "30s" } });

        Run("backup").Succeeds();
    }

    [Fact]
    public void A_failing_after_hook_fails_the_step_but_the_backup_stays()
    {
        Job("app", new { backup = Backup(), setup = new { after = (string[])["false", "touch second-ran"] } });

        Run("backup").Fails("the after hook `false` failed", "otherwise done");

        Assert.Single(Archives("save/app"));
        Assert.True(Exists("second-ran"));
    }
}
