namespace VBackup.Tests.Unit.Commands;

public sealed class PlainCopyTests : InProcessSandbox
{
    private static readonly object Sync = new { type = "local", config = new { path = "usb" }, interval = new { frame = "DAILY" } };

    [Fact]
    public void An_archive_for_two_frames_lies_there_once_and_is_listed_and_restored_under_both_on_a_new_machine()
    {
        Job("app", new { backup = new { type = "tar-zstd", timeframes = new[] { Frame("DAILY"), Frame("WEEKLY") } }, sync = Sync });
        Run("run").Succeeds();
        Assert.Contains("_WEEKLY_", Assert.Single(Archives("usb")));
        Run("verify").Succeeds();
        Sh("rm -r save");

        var point = Assert.Single(Run("backups --json --from sync").Succeeds().Json["backups"].AsArray());
        Run("restore -n app --from sync --yes --restore-to out").Succeeds();

        Assert.Equal(["DAILY", "WEEKLY"], point["frames"].AsArray().Select(frame => (string)frame));
        Assert.Equal(Tree("data"), Tree("out"));
    }

    [Fact]
    public void More_small_files_than_one_batch_holds_arrive_among_large_ones_and_their_changes_follow()
    {
        Sh("mkdir data/many; head -c 2100 /dev/urandom | split -b 1 -a 4 - data/many/; touch data/empty");
        Sh("head -c 9M /dev/urandom | split -b 900k - data/medium; head -c 2M /dev/urandom > data/large");
        Job("app", new { sync = Sync });
        Run("sync").Succeeds();
        Sh("for file in data/many/aaa?; do echo changed >> $file; done; rm data/many/aaba");

        Run("sync --force").Succeeds("234 B sent", "1 deleted");

        Run("restore -n app --yes --restore-to out").Succeeds();
        Assert.Equal(Tree("data"), Tree("out"));
        Assert.Equal("app.mirror.json", Sh("ls usb/.vbackup"));
    }

    [Fact]
    public void An_index_of_a_later_format_is_refused_and_not_taken_for_a_damaged_one()
    {
        Job("app", new { sync = Sync });
        Run("sync").Succeeds();
        Write("usb/.vbackup/app.mirror.json", """{"format": 2, "entries": 7}""");

        Run("sync --force").Fails("has format 2");
    }
}
