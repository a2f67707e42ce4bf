using System.Net.Sockets;
using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd;

public sealed class HelperTests(Lab lab) : ModuleSandbox(lab)
{
    private static readonly object BorgBackup = Backup("borg", new { keep = new { daily = 1 } });

    [Fact]
    public void The_image_is_the_named_one_else_that_of_version_2_else_built_from_its_Dockerfile_else_our_own()
    {
        var docker = Lab.Docker.WithTools();
        docker.Docker("tag", ToolsImage.Name, "debian:bookworm-slim");
        Job("app", new { backup = BorgBackup });
        UseDocker(image: "box");
        RunWithout("borg", "backup").Fails("Install the package borgbackup", "the image box has no borg");
        Job("tarred", new { backup = Backup() });
        RunWithout("borg", "backup -n tarred").Succeeds();
        Sh("rm path/tar");
        RunWithout("borg", "backup -n tarred --force").Fails("the image box has no GNU tar");
        Sh("rm volumes/tarred.json");

        UseDocker(image: null);
        RunWithout("borg", "backup --dry-run").Succeeds("vbackup-helper:", "to be built");
        Assert.Equal("", docker.Docker("images", "-q", "vbackup-helper"));
        RunWithout("borg", "backup").Succeeds("building the helper image vbackup-helper:");
        var own = docker.Docker("images", "--format", "{{.Repository}}:{{.Tag}}", "vbackup-helper");
        Assert.Contains("borgbackup", docker.Docker("run", "--rm", "--network", "none", own, "cat", "/installed"));

        Write("images/borg.Dockerfile", "FROM tools\nRUN false\n");
        RunWithout("borg", "backup --force -d").Succeeds("could not build the image vbackup-borg", $"container from {own}");
        Write("images/borg.Dockerfile", "FROM tools\nRUN rm /usr/bin/tar\n");
        RunWithout("borg", "backup --force -d").Succeeds("building the helper image vbackup-borg", "container from vbackup-borg");
        Sh("rm -r images");
        RunWithout("borg", "backup --force --dry-run").Succeeds("from vbackup-borg\n");

        Job("app", new { backup = Backup(), backup_path = "archives" });
        RunWithout("tar", "backup --force --dry-run --accept-changes").Succeeds($"from {own}\n");
    }

    [Theory]
    [InlineData("TERM", 143)]
    [InlineData("KILL", 137)]
    public void A_helper_is_removed_with_all_that_runs_in_it_however_the_run_ends(string signal, int exitCode)
    {
        Sh("truncate -s 500G data/endless");
        var volume = BindVolume();
        Job("app", new { source_path = volume, backup = BorgBackup });
        using var run = Start("backup");
        Eventually.Holds(
            () => run.HasExited
                || Try($"grep -las '{At("save/app")}:[:]vbackup' /proc/[0-9]*/cmdline").Output.Length > 0, () => run.Errors);
        Assert.NotEmpty(Helpers(volume));

        run.Signal(signal);

        _ = signal == "KILL" ? run.Wait().WasKilled() : run.Wait().Exits(exitCode, "interrupted");
        Eventually.Holds(() => Helpers(volume).Length == 0, () => "a helper is left");
        Sh("rm data/endless");
        Run("backup").Succeeds();
    }

    [Fact]
    public void Checks_and_guards_see_into_the_volume_and_a_store_within_it_is_left_out()
    {
        var volume = BindVolume();
        Job("app", new { source_path = volume, backup_path = "data/store", backup = Backup(check: new { type = "file-age" }) });
        Sh("mkdir data/store; sleep 1");
        Run("backup").Succeeds();
        Run("backup --ignore-time-check").Succeeds("nothing changed");
        Run("restore -n app --yes --restore-to out").Succeeds();
        Assert.False(Exists("out/store"));

        Sh("rm -r data/a.txt data/sub/b.txt");

        Run("backup --ignore-time-check").Fails("holds no files");
    }

    [Theory]
    [InlineData("tar7zip")]
    [InlineData("borg")]
    public void A_user_who_may_use_Docker_but_not_read_its_volumes_backs_them_up_with_their_owners(string type)
    {
        var volume = PlainVolume();
        var original = TreeOf(volume);
        Job("app", new { source_path = volume, backup = type == "borg" ? BorgBackup : Backup(type) });
        Sh($"chmod 666 {Lab.Docker.Address["unix://".Length..]}");

        RunAsUser("backup -d").Succeeds("starting a helper container");
        Assert.Equal("", Sh("find save -user root"));
        Lab.Docker.Docker("volume", "rm", volume);
        RunAsUser("restore -n app --yes").Succeeds();

        Assert.Equal(original, TreeOf(volume));
    }

    [Fact]
    public void A_volume_of_an_engine_elsewhere_is_streamed_and_a_tool_that_needs_local_folders_says_so()
    {
        var volume = PlainVolume();
        var original = TreeOf(volume);
        using var relay = new Relay(new UnixDomainSocketEndPoint(Lab.Docker.Address["unix://".Length..]));
        Variables["DOCKER_HOST"] = $"tcp://127.0.0.1:{relay.Port}";
        Job("app", new { source_path = volume, backup = Backup(config: new { encryption_key = Key }) });
        Job("other", new { source_path = volume, backup = BorgBackup });

        Run("backup -d").Fails("starting a helper container", "app    backup  done", "cannot see");
        Lab.Docker.Docker("volume", "rm", volume);
        Run("restore -n app --yes").Succeeds();

        Assert.Equal(original, TreeOf(volume));
    }

    /// <summary>Removing the restore's work folder from a volume changes the time of its root.</summary>
    private string TreeOf(string volume)
    {
        Sh($"touch -d 2020-01-01 {Lab.Docker.MountPoint(volume)}");
        return Tree(Lab.Docker.MountPoint(volume));
    }

    private string PlainVolume()
    {
        UseDocker();
        var volume = Lab.Docker.Docker("volume", "create", DockerDaemon.Unique("plain"));
        MakeAwkwardTree(Lab.Docker.MountPoint(volume));
        return volume;
    }
}
