using System.Net.Sockets;
using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Faults;

/// <summary>What a restore does with targets that are missing, or that have another file system mounted inside.</summary>
public sealed class RestoreTargetTests(Lab lab) : ModuleSandbox(lab)
{
    [Fact]
    public void A_restore_that_fails_or_is_killed_leaves_no_new_folder_or_volume()
    {
        UseDocker();
        var volume = Lab.Docker.Docker("volume", "create", DockerDaemon.Unique("lost"));
        Sh($"echo kept > {Lab.Docker.MountPoint(volume)}/file; mkdir deep; mv data deep/");
        var sources = new[] { new { path = "./deep/data", name = "a" }, new { path = volume, name = "b" } };
        Job("app", new { source_path = sources, backup = Backup() });
        Run("backup").Succeeds();
        Sh($"rm -r deep; docker volume rm {volume}");

        StandIn("tar", "exit 2");
        Run("restore -n app --yes").Fails("tar");
        Assert.Equal((false, false), (Exists("deep"), HasVolume(volume)));

        using (var restore = StartAndStallInTar("restore -n app --yes"))
        {
            Assert.Equal((true, true), (Exists("deep"), HasVolume(volume)));
            restore.CutPower();
        }

        Run("recover").Succeeds();
        Assert.Equal((false, false), (Exists("deep"), HasVolume(volume)));

        Sh("touch go");
        Run("restore -n app --yes").Succeeds();
        Assert.Equal("one\nkept\n", Read("deep/data/a.txt") + Read($"{Lab.Docker.MountPoint(volume)}/file"));
    }

    [Fact]
    public void A_failed_restore_removes_a_new_volume_that_its_helper_container_has_used()
    {
        UseDocker();
        var volume = Lab.Docker.Docker("volume", "create", DockerDaemon.Unique("lost"));
        Sh($"head -c 300000 /dev/urandom > {Lab.Docker.MountPoint(volume)}/file");
        Job("app", new { source_path = volume, backup = Backup() });
        Run("backup").Succeeds();
        Sh($"docker volume rm {volume}");
        Overwrite("save/app");

        // Through a relay, the engine counts as another machine's, whose volumes only a helper reaches.
        using var relay = new Relay(new UnixDomainSocketEndPoint(Lab.Docker.Address["unix://".Length..]));
        Try($"DOCKER_HOST=tcp://127.0.0.1:{relay.Port} '{Executable}' restore -n app --yes -d").Fails("starting a helper", "damaged");

        Assert.Equal((false, false), (HasVolume(volume), Directory.GetFiles(At("save/.module_data/app"), "undo.*").Length > 0));
    }

    [Fact]
    public void A_mount_inside_the_folder_of_a_bind_volume_stays_in_its_place()
    {
        Job("app", new { source_path = BindVolume(), backup = Backup() });
        Sh("mkdir nas; echo film > nas/film");
        MountAgain("nas", "data/sub/media");
        Run("backup").Succeeds();
        Sh("echo newer > data/sub/b.txt");

        Run("restore -n app --yes").Succeeds();

        Assert.Equal("two\nfilm", Sh("mountpoint -q data/sub/media; cat data/sub/b.txt data/sub/media/film"));
    }

    [Fact]
    public void A_restore_goes_around_a_mount_unless_it_has_files_for_that_place()
    {
        Job("app", new { backup = Backup(amount: 5) });
        Run("backup").Succeeds();
        Sh("mkdir nas; echo film > nas/film; echo newer > data/sub/b.txt");
        MountAgain("nas", "data/sub/media");

        Run("restore -n app --yes").Succeeds();
        Assert.Equal("two\nfilm", Sh("mountpoint -q data/sub/media; cat data/sub/b.txt data/sub/media/film"));

        Run("backup --force").Succeeds();
        Sh("echo newer > data/sub/b.txt");
        Run("restore -n app --yes").Fails($"another file system is mounted at {At("data/sub/media")}");
        Assert.Equal("newer\nfilm", Sh("cat data/sub/b.txt data/sub/media/film"));
    }

    [Fact]
    public void The_clean_up_of_a_restore_deletes_nothing_in_a_mount()
    {
        Job("app", new { backup = Backup() });
        Run("backup").Succeeds();
        Sh("mkdir nas; echo film > nas/film");
        using var restore = StartAndStallInTar("restore -n app --yes");
        var place = Sh("echo data.vbackup-restore-*") + "/media";
        MountAgain("nas", place);
        Sh("touch go");

        restore.Wait().Fails($"something is still mounted at {At(place)}");

        Assert.Equal("film\n", Read($"{place}/film"));
    }

    private bool HasVolume(string name) => Lab.Docker.Docker("volume", "ls", "-q").Split('\n').Contains(name);
}
