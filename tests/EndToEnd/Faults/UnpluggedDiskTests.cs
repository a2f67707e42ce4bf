using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Faults;

/// <summary>Nothing is backed up to the folder underneath a disk that is not mounted.</summary>
public sealed class UnpluggedDiskTests : Sandbox
{
    [Fact]
    public void A_save_dir_that_is_not_mounted_fails_the_backup_until_that_is_accepted()
    {
        Job("app", new { backup = Backup() });
        MountSmallDisk("save", "8m");
        Run("run").Succeeds();

        Sh("umount save");

        var cause = $"no disk is mounted at {At("save")}";
        Run("status").Succeeds($"app needs attention: {cause}");
        Run("run --dry-run").Fails(cause);
        Run("run").Fails(cause, "--accept-changes");
        Assert.False(Exists("save/app"));

        Run("run --accept-changes").Succeeds("done");
        Run("run --force").Succeeds("done");
    }

    [Fact]
    public void A_new_disk_at_the_same_mount_point_starts_afresh()
    {
        Job("app", new { backup = Backup() });
        MountSmallDisk("save", "8m");
        Run("run").Succeeds();

        Sh("umount save");
        MountSmallDisk("save", "8m");

        Run("run").Succeeds("done");
        Assert.Single(Archives("save/app"));
    }

    [Theory]
    [InlineData(null, "warning")]
    [InlineData("true", "good")]
    public void A_store_that_is_unplugged_between_backups_is_not_due_and_is_good_if_a_hook_may_mount_it(string before, string status)
    {
        Job("app", new { backup_path = "disk/app", setup = before is null ? null : new { before }, backup = Backup() });
        MountSmallDisk("disk", "8m");
        Run("run").Succeeds();

        Sh("umount disk");

        Assert.Equal(status, (string)Run("status --json").Json["jobs"][0]["status"]);
        Run("run").Succeeds("not due");
    }
}
