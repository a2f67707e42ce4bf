using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Capturing;

public sealed class BusyAppTests(Lab lab) : CaptureSandbox(lab)
{
    [Theory]
    [InlineData("ext4", "staged", "stop", 6)]
    [InlineData("btrfs", "snapshot", "stop", 4)]
    [InlineData("xfs", "snapshot", "stop", 3)]
    [InlineData("ext4", "staged", "pause", 3)]
    [InlineData("btrfs", "snapshot", "pause", 3)]
    public void Each_backup_of_a_busy_container_restores_as_the_data_stood_while_it_was_stopped(
        string fileSystem, string capture, string mode, int rounds)
    {
        MountDisk("disk", fileSystem);
        Sh($"mkdir disk/app; cp '{Repository.Root}/tests/EndToEnd/Capturing/busy-app.py' .");

        // The application gets no chance to tidy up. Then the container itself keeps a copy of what it leaves behind.
        var app = StartApp(
            "python3 busy-app.py disk/app & trap 'kill -9 $!; wait; cp -a disk/app notes/stopped; exit 0' TERM; wait", "disk/app");
        Capturing(app, capture, "./disk/app", mode: mode);
        LetFilesSettle();

        var transfers = 0L;
        for (var round = 0; round < rounds; round++)
        {
            Run("backup --force").Succeeds($"({capture})", "backup  done ");

            var restored = Restored();
            if (mode == "stop")
            {
                Assert.Equal(Tree("notes/stopped"), restored);
                Sh("rm -r notes/stopped");
                AwaitApp(app);
            }

            var facts = Sh(
                "sqlite3 out/bank.db 'pragma integrity_check; select sum(balance) from accounts; select count(*) from transfers'");
            Assert.StartsWith("ok\n200000\n", facts);
            Assert.True(transfers < (transfers = long.Parse(facts.Split('\n')[2])), "the application has not worked since the last round");
        }

        AssertNoCopyIsLeft();
    }
}
