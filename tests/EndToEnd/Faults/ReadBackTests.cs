using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Faults;

public sealed class ReadBackTests : Sandbox
{
    [Fact]
    public void A_new_archive_is_read_back_from_the_disk_and_not_from_the_page_cache()
    {
        MountDisk("disk", "ext4", "50M");
        Sh("head -c 4M /dev/urandom > data/random");
        Job("app", new { backup_path = "disk/app", backup = Backup() });
        var before = BytesRead();

        Run("backup").Succeeds();

        Assert.InRange(BytesRead() - before, 4 << 20, 50 << 20);

        long BytesRead() => 512 * long.Parse(Sh("awk '{ print $3 }' /sys/block/$(basename $(findmnt -no SOURCE disk))/stat"));
    }
}
