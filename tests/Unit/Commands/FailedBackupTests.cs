namespace VBackup.Tests.Unit.Commands;

/// <summary>A bad backup must not look good, or push out a good one.</summary>
public sealed class FailedBackupTests : InProcessSandbox
{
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

        Assert.Equal("./", Tar("save/app/*.tar.zst", "--list"));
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

        Sh("rm bin/tar");
        Assert.Contains("./growing", Tar("save/app/*.tar.zst", "--list"));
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
}
