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
    [InlineData("save/db", true)]
    [InlineData("disk/app/db", false)]
    public void A_database_folder_that_vbackup_cannot_see_is_dumped_to_save_dir_only_on_the_same_disk(string folder, bool isSameDisk)
    {
        Sh($"mkdir -p {folder}/inner");
        var db = Docker.Start("db", ":", "-v", $"{At(folder)}/inner:/db");
        var dumps = new { type = "command", container = db, command = "busybox head -c 2000000 /dev/zero", restore_command = "busybox wc" };
        Write("volumes/app.json", new { name = "app", dumps, backup = Backup(config: Encrypted) });

        // As in a container: the folder is not there, and /dev/shm is small.
        var mounts = $"mount -t tmpfs none {folder}; mount -t tmpfs -o size=1M none /dev/shm";
        if (isSameDisk)
        {
            RunWithMounts(mounts, "backup").Succeeds();
            RunWithMounts(mounts, "backup --force --dry-run").Succeeds();
            RunWithMounts(mounts, "restore -n app --yes").Succeeds("save/.module_data/app/replaced");
        }
        else
        {
            RunWithMounts(mounts, "backup").Fails("of memory that can be spared");
        }
    }

    [Fact]
    public void Dumps_together_get_half_of_the_memory_also_at_a_first_backup_and_at_a_restore_on_a_new_machine()
    {
        const string LittleMemory = "mount -t tmpfs none /dev/shm; mount --bind meminfo /proc/meminfo";
        Sh("sed 's/^MemAvailable:.*/MemAvailable: 4000 kB/' /proc/meminfo > meminfo");
        var dumps = ((string[])["a", "b", "c"])
            .Select(name => new { name, type = "command", command = "head -c 1500000 /dev/zero", restore_command = "wc" });
        Write("volumes/app.json", new { name = "app", dumps, backup_path = At("store"), backup = Backup(config: Encrypted) });

        RunWithMounts(LittleMemory, "backup").Fails("the dump \"b\" failed", "of memory that can be spared");

        Run("backup").Succeeds();
        Sh("rm -r save/.module_data");
        StandIn("tar", """ "$REAL" "$@" || exit; exec sleep 60 """);
        RunWithMounts(LittleMemory, "restore -n app --yes").Fails("no room for its dumps in memory");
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

    /// <summary>Runs vbackup with mounts that no other process sees.</summary>
    private Result RunWithMounts(string mounts, string arguments) =>
        Try($"unshare -m sh -ec \"{mounts}; exec '{Executable}' {arguments}\"");

    private bool HasReached(string disk) =>
        Try($"sync -f {disk}; grep -qa {Marker} $(losetup -nO BACK-FILE $(findmnt -no SOURCE {disk}))").ExitCode == 0;
}
