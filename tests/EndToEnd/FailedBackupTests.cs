using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd;

/// <summary>A bad backup must not look good, or push out a good one.</summary>
public sealed class FailedBackupTests : Sandbox
{
    [Theory]
    [InlineData("tar7zip", "tar", "\"$REAL\" \"$@\"; exit 2", "tar failed with exit code 2")]
    [InlineData("tar7zip", "tar", "\"$REAL\" \"$@\" | head -c 2048; kill -9 $$", "tar was ended by signal 9")]
    [InlineData("tar-zstd", "tar", "\"$REAL\" \"$@\" | head -c 1536; exit 0", "breaks off")]
    [InlineData("tar7zip", "7z", "head -c 100 > /dev/null; echo out of memory >&2; exit 8", "7z failed with exit code 8: out of memory")]
    [InlineData("tar7zip", "7z", "sleep 0.5; exit 7", "7z failed with exit code 7")]
    [InlineData("tar7zip", "7z", "\"$REAL\" \"$@\"; [ \"$1\" != a ] || truncate -s -20 \"${@: -1}\"", "does not read back")]
    [InlineData("tar-zstd", "gpg", "\"$REAL\" \"$@\"; exit 2", "gpg failed with exit code 2")]
    [InlineData("tar-zstd", "gpg", "\"$REAL\" \"$@\" | head -c 200; exit 0", "does not read back")]
    public void A_failing_stage_stores_nothing_prunes_nothing_and_leaves_the_step_due(
        string type, string tool, string fault, string message)
    {
        Job("app", new { backup = Backup(type, new { encryption_key = "a key" }) });
        Run("backup").Succeeds();
        var before = StoreAndState();
        StandIn(tool, $"touch \"$ROOT/fired\"; {fault}");

        Run("backup --force").Fails("backup  failed", message);

        Assert.True(Exists("fired"));
        Assert.Equal(before, StoreAndState());
        Assert.Equal("failed", (string)Run("history --json").Json["steps"][0]["outcome"]);
    }

    [Theory]
    [InlineData("tar7zip")]
    [InlineData("tar-zstd")]
    public void A_full_disk_fails_the_backup_and_keeps_the_old_one(string type)
    {
        Job("app", new { backup_path = "small/app", backup = Backup(type, new { level = 1 }) });

        var result = Try($"""
            mkdir small; unshare --mount bash -ec '
              mount -t tmpfs -o size=300k none small
              "{Executable}" backup; find small -type f | sort > before
              head -c 9000000 /dev/urandom > data/big
              trap "find small -type f | sort > after" EXIT
              "{Executable}" backup --force'
            """);

        result.Fails("No space left on device");
        Assert.Contains("_DAILY_app_backup", Read("before"));
        Assert.Equal(Read("before"), Read("after"));
    }

    [Fact]
    public void What_a_killed_run_leaves_has_no_final_name_and_is_cleared_by_the_next()
    {
        Job("app", new { backup = Backup(config: new { encryption_key = "a key" }) });
        using var killed = StartAndStallInTar("backup");
        killed.CutPower();
        killed.Wait().WasKilled();
        Assert.Empty(Archives("save/app"));
        Assert.True(Exists("save/app/.vbackup/app.partial"));

        Write("go", "");
        Run("backup").Succeeds("done");

        Assert.False(Exists("save/app/.vbackup/app.partial"));
        Assert.Empty(Directory.GetFileSystemEntries(At("tmp")));
    }
}
