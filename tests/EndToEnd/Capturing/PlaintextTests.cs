using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Capturing;

/// <summary>
/// An encrypted job's plain data never reaches a disk that does not hold it already. <c>save</c> stands for a USB disk, and is
/// mounted so that each write goes straight to its image file. That file then shows deleted data too.
/// </summary>
public sealed class PlaintextTests : CaptureSandbox
{
    private const string Marker = "plain-marker-of-the-data";

    private static readonly object Encrypted = new { encryption_key = "a key" };

    public PlaintextTests(Lab lab)
        : base(lab)
    {
        MountDisk("save", "ext4", "32M");
        MountDisk("disk", "ext4", "32M");
        Sh($"mount -o remount,sync save; mkdir -p disk/app/files disk/app/db; echo {Marker} | tee disk/app/files/f > disk/app/db/rows");
    }

    [Fact]
    public void Stage_dump_drill_and_restore_stay_on_the_disk_of_the_data()
    {
        var app = Docker.Start("app", ":", "-v", $"{At("disk/app/files")}:/files");
        var db = Docker.Start("db", ":", "-v", $"{At("disk/app/db")}:/db");
        var dumps = new { type = "command", container = db, command = "busybox cat /db/rows", restore_command = "busybox cat > /db/rows" };
        Job("app", new { source_path = "./disk/app/files", dumps, backup = WithDrill(NoteFolder), setup = new { containers = app } });

        Run("run").Succeeds("(staged)", "drill   done");
        Run("restore -n app --yes").Succeeds($"{At("disk")}/.vbackup-restore-app-command_");

        Assert.StartsWith(At("disk/"), Read("drilled"));
        Assert.Equal(Marker, Sh("cat disk/.vbackup-restore-app-command_*/dump"));
        Assert.Equal("", Sh("find disk -name '.vbackup-work-*' -o -name '.vbackup-capture-*'"));
        Assert.False(HasReached("save"));
    }

    [Fact]
    public void A_job_that_is_not_encrypted_still_stages_in_save_dir()
    {
        Job("app", new { source_path = "./disk/app/files", backup = Backup(), setup = new { capture = "staged" } });

        Run("backup").Succeeds("(staged)");

        Assert.True(HasReached("save"));
    }

    [Fact]
    public void Without_a_place_on_its_own_disk_a_source_is_read_directly_unless_plaintext_dir_names_one()
    {
        var app = Docker.Start("app", ":", "-v", $"{At("disk")}:/d");
        Capturing(app, source: "./disk", backup: Backup(config: Encrypted));
        Run("backup --dry-run").Succeeds("capture direct", "the job is encrypted");

        Write("config.json", new { save_dir = "save", tmp_dir = "tmp", plaintext_dir = "trusted" });
        Run("backup --dry-run").Fails("does not exist. Mount its disk");
        Sh("mkdir trusted");

        Run("backup").Succeeds("(staged)");
        Assert.False(HasReached("save"));
    }

    [Fact]
    public void A_dump_of_unknown_origin_is_kept_in_memory_and_a_recovery_removes_it()
    {
        var dumps = new { type = "command", command = "cat disk/app/db/rows" };
        Write("volumes/app.json", new { name = "app", dumps, backup = Backup(config: Encrypted) });
        using var run = StartAndStallInTar("backup");
        var folder = Sh("cat save/.module_data/vbackup-*/*/*.outside");
        Assert.Equal((true, Marker), (folder.StartsWith("/dev/shm/", StringComparison.Ordinal), Sh($"cat {folder}/command/dump")));

        run.CutPower();
        run.Wait();
        Run("recover").Succeeds();

        Assert.False(Exists(folder));
        Assert.False(HasReached("save"));
    }

    [Theory]
    [InlineData("tar-zstd")]
    [InlineData("restic")]
    public void A_drill_unpacks_each_source_on_its_own_disk(string type)
    {
        MountDisk("second", "ext4", "32M");
        Sh("mkdir second/notes; echo other > second/notes/n");
        var sources = (object[])[new { path = "./disk/app/files", name = "files" }, new { path = "./second/notes", name = "notes" }];
        Job("app", new { source_path = sources, backup = WithDrill($"realpath files/f notes/n > {At("drilled")}", type) });

        Run("run").Succeeds("drill   done", "2 files");

        Assert.Equal(["disk", "second"], Read("drilled").Trim().Split('\n').Select(path => path[Root.Length..].Split('/')[1]));
        Assert.False(HasReached("save"));
    }

    [Fact]
    public void Plain_archives_that_only_the_sync_encrypts_are_downloaded_to_the_disk_of_the_store()
    {
        var config = new { repository = At("remote"), encryption_key = "key", disable_prune = true };
        var sync = new { type = "restic", config, interval = new { frame = "DAILY" } };
        Job("app", new { source_path = "./disk/app/files", backup_path = At("disk/store"), backup = Backup(), sync });
        Run("run").Succeeds();
        StandIn("tar", """find "$ROOT/save" "$ROOT/disk" -path '*download/*.tar.zst' >> "$ROOT/downloads"; exec "$REAL" "$@" """);

        Run("restore -n app --yes --from sync").Succeeds();

        Assert.StartsWith(At("disk/store/"), Read("downloads"));
        Assert.Equal("", Sh("find disk -name '.vbackup-work-*'"));
    }

    private string NoteFolder => $"grep -rq {Marker[..5]} . && pwd > {At("drilled")}";

    private static object WithDrill(string command, string type = "tar-zstd") => new
    {
        type,
        config = new { encryption_key = "a key", disable_prune = type == "restic" ? true : (bool?)null },
        timeframes = Frame("DAILY"),
        drill = new { frame = "DAILY", command },
    };

    private bool HasReached(string disk) =>
        Try($"sync -f {disk}; grep -qa {Marker} $(losetup -nO BACK-FILE $(findmnt -no SOURCE {disk}))").ExitCode == 0;
}
