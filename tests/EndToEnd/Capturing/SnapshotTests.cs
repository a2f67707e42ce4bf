using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Capturing;

public sealed class SnapshotTests(Lab lab) : CaptureSandbox(lab)
{
    [Theory]
    [InlineData("disk/volume/app", "save")]
    [InlineData("disk/volume", "disk/save")]
    [InlineData("mounted", "save")]
    [InlineData("mounted", "disk/save")]
    public void A_btrfs_snapshot_holds_the_nested_subvolumes_and_is_removed(string source, string saveDirectory)
    {
        MountDisk("disk", "btrfs");
        Write("config.json", new { save_dir = saveDirectory, tmp_dir = "tmp" });
        Sh("btrfs subvolume create disk/volume");
        MountAgain("disk/volume", "mounted");
        Sh($"""
            mkdir -p {source}/db; cp -a data/. {source}
            btrfs subvolume create {source}/db/nested; btrfs subvolume create {source}/db/nested/$'deep\xe9'
            echo nested > {source}/db/nested/f; echo deep > {source}/db/nested/$'deep\xe9'/f
            """);
        MakeAwkwardTree($"{source}/db/nested/awkward");
        var (app, subvolumes) = (StartIdleApp(folder: source), Sh("btrfs subvolume list disk | grep -ac ."));
        var before = Tree(source);
        Capturing(app, source: $"./{source}");
        Run("backup --dry-run").Succeeds("capture snapshot: ", "take a btrfs snapshot");
        SpoilBefore("tar", app, source);

        Run("backup").Succeeds($"{app} down", "(snapshot)");

        Assert.Equal("running\n", Read("state"));
        Assert.Equal(before, Restored());
        Assert.Equal(subvolumes, Sh("btrfs subvolume list disk | grep -ac ."));
        AssertNoCopyIsLeft();
    }

    [Theory]
    [InlineData("disk", "data", "disk is part of the sources")]
    [InlineData("mounted", "data", "mounted is part of the sources")]
    [InlineData("disk/app", "disk", "can write to")]
    [InlineData("disk/app", "mounted", "can write to")]
    public void No_snapshot_lies_in_a_source_or_where_the_container_can_write(string source, string writable, string reason)
    {
        MountDisk("disk", "btrfs");
        MountAgain("disk", "mounted");
        Sh("cp -a data disk/app");
        Capturing(StartIdleApp(folder: writable), source: $"./{source}");
        Run("backup --dry-run").Succeeds("capture staged: ", "no private place for a snapshot", reason);

        Run("backup").Succeeds("(staged)");

        Assert.Equal(Tree(source), Restored());
    }

    [Fact]
    public void Root_without_the_right_to_delete_a_snapshot_takes_none()
    {
        MountDisk("disk", "btrfs");
        Sh("cp -a data disk/app");
        Capturing(StartIdleApp(), source: "./disk/app");

        Try($"setpriv --bounding-set -sys_admin {Executable} backup --debug").Succeeds("reflink copy");

        Assert.Equal(Tree("disk/app"), Restored());
        AssertNoCopyIsLeft();
    }

    [Fact]
    public void A_sync_does_not_run_beside_one_whose_snapshot_could_lie_in_its_source()
    {
        MountDisk("pool/disk", "btrfs");
        Write("config.json", new { save_dir = "save", tmp_dir = "tmp", max_parallel = 2 });
        Sh("cp -a data pool/disk/app; mkdir remote copy");
        var config = new { host = Lab.Ssh.Login(), path_prefix = At("remote"), dirname = "a" };
        var (far, near) = (new { type = "rsync-ssh", config, interval = Frame("DAILY") }, new { path = At("copy") });
        Job("a", new { source_path = "./pool/disk/app", sync = far, setup = new { containers = StartIdleApp() } });
        var local = new { type = "local", config = near, interval = Frame("DAILY") };
        Job("b", new { source_path = "./pool", sync = local, setup = new { before = "sleep 2" } });
        StandIn("rsync", """case "$*" in *--delete*) sleep 4 ;; esac; exec "$REAL" "$@" """);

        Run("sync").Succeeds("(snapshot)");

        Assert.NotEmpty(Sh("find copy -name a.txt"));
        AssertNoCopyIsLeft();
    }

    [Fact]
    public void A_subvolume_that_appears_at_the_last_moment_does_not_come_out_empty()
    {
        MountDisk("disk", "btrfs");
        Sh("cp -a data disk/app");
        var app = StartIdleApp(
            "[ -e disk/app/late ] || { btrfs subvolume create disk/app/late; echo late > disk/app/late/f; }", "disk/app");
        Capturing(app, source: "./disk/app");

        Run("backup").Succeeds("the snapshot failed, so the sources were read directly", "appeared only at the last moment");

        Assert.Equal(Tree("disk/app"), Restored());
        AssertNoCopyIsLeft();
    }

    [Fact]
    public void A_mount_within_the_source_or_a_plain_file_system_rules_a_snapshot_out()
    {
        MountDisk("disk", "btrfs");
        MountDisk("disk/app/inner", "tmpfs");
        Sh("cp -a data/. disk/app/inner");
        var app = StartIdleApp();
        Capturing(app, source: "./disk/app");
        Run("backup --dry-run").Succeeds("capture staged: ", "a snapshot would miss what is mounted at");
        Run("backup").Succeeds();
        Assert.Equal(Tree("disk/app"), Restored());

        Capturing(app, "snapshot");

        Run("backup --force --dry-run").Fails("would fail", "ext4 has no snapshots");
    }

    [Theory]
    [InlineData("borg", "")]
    [InlineData("borg", "--bare")]
    [InlineData("restic", "")]
    public void A_repository_tool_finds_the_snapshot_at_the_sources_own_path(string type, string flag)
    {
        MountDisk("disk", "btrfs");
        Sh("cp -a data disk/app; echo x > disk/app/sub/cache");
        var (app, exclude) = (StartIdleApp(), $"{(type == "borg" && flag == "" ? "/volume" : At("disk/app"))}/sub/cache");
        var key = type == "restic" ? "key" : null;
        Capturing(app, source: "./disk/app", backup: Backup(type, new { exclude, encryption_key = key, keep = new { daily = 1 } }));
        SpoilBefore(type, app, "disk/app");

        Run($"backup {flag}").Succeeds("(snapshot)");

        Assert.Equal("running\n", Read("state"));
        Assert.Equal("spoilt\n", Read("disk/app/a.txt"));
        Restored();
        Assert.Equal(Contents("data"), Contents("out"));
        AssertNoCopyIsLeft();
    }

    [Fact]
    public void A_direct_sync_with_rsync_sends_the_snapshot()
    {
        MountDisk("disk", "btrfs");
        Sh("cp -a data disk/app; mkdir remote");
        var app = StartIdleApp();
        var config = new { host = Lab.Ssh.Login(), path_prefix = At("remote"), dirname = "app" };
        var sync = new { type = "rsync-ssh", config, interval = Frame("DAILY") };
        Job("app", new { source_path = "./disk/app", sync, setup = new { containers = app } });
        SpoilBefore("rsync", app, "disk/app", when: "*--delete*");

        Run("sync").Succeeds("(snapshot)");

        Assert.Equal("running\n", Read("state"));
        Assert.Equal(Contents("data"), Contents("remote/app"));
    }

    [Fact]
    public void On_xfs_the_copy_is_made_of_reflinks_and_needs_no_space()
    {
        MountDisk("disk", "xfs");
        MakeAwkwardTree("disk/app");
        Sh("head -c 150000000 /dev/zero > disk/app/large; echo one > disk/app/a.txt; sync -f disk");
        Assert.InRange(long.Parse(Sh("df -B1 --output=avail disk | tail -1")), 0, 149_000_000);
        var (app, before) = (StartIdleApp(), Tree("disk/app"));
        Capturing(app, source: "./disk/app");
        Run("backup --dry-run").Succeeds("capture snapshot: ", "reflink");
        SpoilBefore("tar", app, "disk/app");

        Run("backup").Succeeds("(snapshot)");

        Assert.Equal(before, Restored());
        AssertNoCopyIsLeft();
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void A_zfs_snapshot_holds_the_nested_datasets_and_is_destroyed_also_after_a_power_cut(bool cutsPower)
    {
        UseZfsStandIn();
        Sh("cp -a data/. tank/app; echo nested > tank/app/child/f");
        var (app, before) = (StartIdleApp(), Tree("tank/app"));
        Capturing(app, source: "./tank/app");
        Run("backup --dry-run").Succeeds("take a ZFS snapshot of tank, tank/child");
        if (cutsPower)
        {
            using var run = StartAndStallInTar("backup");
            run.CutPower();
            run.Wait();
            Assert.Equal("2", Sh("ls snapshots | wc -l"));
            Run("recover").Succeeds("removed a stage or snapshot");
        }
        else
        {
            SpoilBefore("tar", app, "tank/app");
            Run("backup").Succeeds("(snapshot)");
            Assert.Equal(before, Restored());
        }

        Assert.Equal("", Sh("ls snapshots"));
        AssertNoCopyIsLeft();
    }

    [Fact]
    public void After_a_kill_the_guardian_removes_a_btrfs_snapshot()
    {
        MountDisk("disk", "btrfs");
        Sh("cp -a data disk/app; btrfs subvolume create disk/app/nested");
        Capturing(StartIdleApp(), source: "./disk/app");
        using var run = StartAndStallInTar("backup");
        Assert.Equal("3", Sh("btrfs subvolume list disk | wc -l"));

        run.Kill();

        Assert.Contains("removed a stage or snapshot", run.Wait().Text);
        Assert.Equal("1", Sh("btrfs subvolume list disk | wc -l"));
        AssertNoCopyIsLeft();
    }

    [Fact]
    public void An_undo_entry_that_names_anything_else_removes_nothing()
    {
        Job("app", new { backup = Backup() });
        Write("save/.module_data/app/capture.json", $$"""{ "format": 1, "folders": ["{{At("data")}}"], "zfs_snapshots": [] }""");

        Run("recover").Succeeds("set aside as .damaged");

        Assert.True(Exists("data/a.txt"));
    }

    /// <summary>ZFS needs a kernel module. Here a dataset is a tmpfs of that name, and its snapshot a copy of that alone.</summary>
    private void UseZfsStandIn()
    {
        MountDisk("tank", "tmpfs", device: "tank");
        MountDisk("tank/app/child", "tmpfs", device: "tank/child");
        Sh("mkdir snapshots");
        StandIn("zfs", """
            case "$1" in
              list) [ "$*" = "list -H -o name -t filesystem" ] && printf 'tank\ntank/child\n' ;;
              snapshot) for name in "${@:2}"; do
                  cp -ax "$(findmnt -rno SOURCE,TARGET | grep "^${name%@*} $ROOT/" | cut -d' ' -f2)" "$ROOT/snapshots/${name//\//_}" || exit
                done ;;
              destroy) [ -e "$ROOT/snapshots/${2//\//_}" ] || { echo 'could not find any snapshots to destroy' >&2; exit 1; }
                ! findmnt -rno SOURCE | grep -F "/snapshots/${2//\//_}" >&2 && rm -r "$ROOT/snapshots/${2//\//_}" ;;
              *) exit 2 ;;
            esac
            """);
        StandIn("mount", """
            [ "$1" = --bind ] && exec "$REAL" "$@"
            [ "$1 $2 $3 $4" = "-t zfs -o ro" ] && exec "$REAL" --bind -o ro "$ROOT/snapshots/${5//\//_}" "$6"
            """);
    }
}
