using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Capturing;

public sealed class FileCaptureTests(Lab lab) : CaptureSandbox(lab)
{
    [Theory]
    [InlineData("ext4", "tar-zstd", "tar", "*", "(staged)")]
    [InlineData("btrfs", "tar-zstd", "tar", "*", "(snapshot)")]
    [InlineData("btrfs", "restic", "restic", "*' backup '*", "(snapshot)")]
    [InlineData("btrfs", "borg", "borg", "*' create '*", "(snapshot)")]
    public void A_file_is_taken_as_it_stood_while_its_container_was_stopped(
        string fileSystem, string type, string tool, string when, string method)
    {
        MountDisk("disk", fileSystem);
        Sh("cp -a data disk/app");
        var app = StartIdleApp(onStop: "echo end > disk/app/a.txt", folder: "disk/app/a.txt");
        var config = type == "tar-zstd" ? null : new { encryption_key = "key", keep = new { daily = 1 } };
        Capturing("auto", source: "./disk/app/a.txt", backup: Backup(type, config));
        SpoilBefore(tool, app, "disk/app", when);
        if (method == "(staged)")
        {
            LetFilesSettle();
        }

        Run("backup").Succeeds($"{app} down", method);

        Sh("rm bin/*");
        Run("restore app --yes --restore-to out").Succeeds();
        Assert.Equal("running\n", Read("state"));
        Assert.Equal("a.txt\nend", Sh("ls -A out; cat out/a.txt"));
        AssertNoCopyIsLeft();
    }

    [Fact]
    public void Auto_stops_the_containers_that_can_write_to_the_file_and_none_that_has_only_a_neighbour()
    {
        var ofFolder = Docker.Start("folder", ":", "-v", $"{At("data")}:/data");
        var ofNeighbour = Docker.Start("neighbour", ":", "-v", $"{At("data/sub")}:/data");
        Capturing("auto", source: "./data/a.txt");

        var result = Run("backup").Succeeds($"{ofFolder} down");

        Assert.DoesNotContain(ofNeighbour, result.Text);
    }

    [Theory]
    [InlineData("echo later > data/a.txt")]
    [InlineData("rm data/a.txt")]
    public void A_container_that_has_mounted_the_file_sees_the_restored_one_although_the_job_names_no_container(string change)
    {
        Job("app", new { source_path = "./data/a.txt", backup = Backup() });
        Run("backup").Succeeds();
        Sh("echo changed > data/a.txt");
        var reader = Docker.Start("reader", ":", "-v", $"{At("data/a.txt")}:/file:ro");
        Sh(change);

        Run("restore app --yes").Succeeds($"{reader} down");

        Assert.Equal("one", Docker.Docker("exec", reader, "sh", "-c", "read line < /file; echo $line"));
    }
}
