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

    [Theory]
    [InlineData("rm -r data", "does not exist")]
    [InlineData("find data -type f -delete", "holds no files, but it did before")]
    public void A_missing_or_emptied_source_fails_even_when_forced(string damage, string message)
    {
        Job("app", new { backup = Backup(check: new { type = "file-age" }) });
        Run("backup").Succeeds();
        var before = StoreAndState();
        Sh(damage);

        Run("backup --force").Fails(message);
        Run("backup --ignore-time-check").Fails(message);

        Assert.Equal(before, StoreAndState());
    }

    [Fact]
    public void An_emptied_source_is_stored_once_the_change_is_accepted()
    {
        Job("app", new { backup = Backup() });
        Run("backup").Succeeds();
        Sh("rm -r data/*");

        Run("backup --force --accept-changes").Succeeds("holds no files");

        Assert.Equal("./", Sh("tar -tf save/app/*.tar.zst"));
    }

    [Fact]
    public void A_vanished_store_is_not_refilled_until_the_change_is_accepted()
    {
        Job("app", new { backup_path = "disk/app", backup = Backup() });
        Run("backup").Succeeds();
        Sh("rm -r disk/app");

        Run("backup --force").Fails("is gone or empty");
        Assert.False(Exists("disk/app"));

        Run("backup --force --accept-changes").Succeeds();
    }

    [Fact]
    public void Excludes_that_leave_nothing_fail()
    {
        Job("app", new { backup = Backup(config: new { exclude = ".*" }) });

        Run("backup").Fails("leave nothing");

        Assert.Empty(Archives("save/app"));
    }

    [Fact]
    public void A_file_that_changes_while_it_is_read_is_named_in_a_warning()
    {
        // tar cannot get past the large file while the stand-in does not read on.
        Sh("head -c 30000000 /dev/zero | tr '\\0' x > data/growing");
        StandIn(
            "tar",
            """ "$REAL" "$@" | { dd bs=1M count=1 iflag=fullblock status=none; echo more >> "$ROOT/data/growing"; cat; }; exit "${PIPESTATUS[0]}" """);
        Job("app", new { backup = Backup() });

        Run("backup").Succeeds("done with warnings", "./growing: file changed as we read it");

        Sh("rm bin/tar; tar -tf save/app/*.tar.zst");
    }

    [Fact]
    public void A_broken_job_fails_alone()
    {
        Write("volumes/a.json", "{\n  \"name\": \"a\",\n  oops\n}");
        Job("b", new { source_path = "./missing", backup = Backup() });
        Job("c", new { backup = Backup() });

        Run("run").Fails("a  config  failed   volumes/a.json:3:", "b  backup  failed", "c  backup  done");

        Assert.Single(Archives("save/c"));
    }

    [Fact]
    public void A_missing_tool_names_its_package()
    {
        Job("app", new { backup = Backup("tar7zip", new { executable = "./no-7z" }) });

        Run("backup").Fails("Install the package p7zip-full");
    }

    [Fact]
    public void What_a_killed_run_leaves_has_no_final_name_and_is_cleared_by_the_next()
    {
        Job("app", new { backup = Backup(config: new { encryption_key = "a key" }) });
        using var killed = StartAndStallInTar("backup");
        killed.CutPower();
        killed.Wait().Exits(137);
        Assert.Empty(Archives("save/app"));
        Assert.True(Exists("save/app/.vbackup/app.partial"));

        Write("go", "");
        Run("backup").Succeeds("done");

        Assert.False(Exists("save/app/.vbackup/app.partial"));
        Assert.Empty(Directory.GetFileSystemEntries(At("tmp")));
    }

    private string StoreAndState() =>
        Contents("save/app") + Read("save/.module_data/app/savedata.json") + Sh("ls -A tmp save/app/.vbackup");
}
