using System.Net;
using VBackup.Tests.EndToEnd.Faults;
using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd;

/// <summary>A job whose store is a repository, with a mirror in <c>remote/app</c> behind a relay that counts what is fetched.</summary>
public abstract class MirroredRepository(Lab lab) : ModuleSandbox(lab)
{
    protected const long MB = 1_000_000;

    private Relay _relay;
    private long _fetched;
    private long _cutAt = long.MaxValue;

    /// <summary>How many bytes each new connection may send to the server before it breaks.</summary>
    protected long CutAfter { get; set; } = long.MaxValue;

    protected override void CleanUp() => _relay?.Dispose();

    protected void Define(string store, string sync, string key = Key, string folder = "remote/app", int keep = 9)
    {
        _relay ??= new Relay(new IPEndPoint(IPAddress.Loopback, sync == "s3" ? Lab.S3.Port : Lab.Ssh.Port), _ => CutAfter)
        {
            CutsAnswer = bytes => Interlocked.Add(ref _fetched, bytes) is var total && total >= _cutAt && total - bytes < _cutAt,
        };

        // restic's smallest packs let little data stand for a repository with many.
        var config = new
        {
            encryption_key = key,
            keep = new { secondly = keep },
            additional_options = store == "restic" ? "--pack-size=4" : null,
        };
        Job("app", new { backup = Backup(store, config), sync = SyncTo(sync, At(folder)) });
    }

    protected long BytesFetchedBy(Action command)
    {
        var before = Interlocked.Read(ref _fetched);
        command();
        return Interlocked.Read(ref _fetched) - before;
    }

    protected void CutAfterFetching(long bytes) => _cutAt = Interlocked.Read(ref _fetched) + bytes;

    protected void AddNoise(string name, int files) =>
        Sh($"for n in $(seq {files}); do head -c {MB} /dev/urandom > data/{name}$n; done");

    protected void AssertRestores(string tree, string arguments, params string[] saying)
    {
        Run($"restore -n app --yes --from sync --restore-to out {arguments}").Succeeds(saying);
        Assert.Equal(tree, Tree("out"));
        Sh("rm -r out");
    }

    /// <summary>Describes the mirror so that any write to it shows, also one that was undone.</summary>
    protected string MirrorState() => Sh("mkdir -p remote; find remote -printf '%p %s %C@\\n' | sort");

    private object SyncTo(string type, string folder) => type != "s3"
        ? Destinations.Sync(type, Lab.Ssh.Login(port: _relay.Port), folder)
        : new
        {
            type,
            interval = new { frame = "DAILY" },
            config = new
            {
                endpoint = $"http://127.0.0.1:{_relay.Port}",
                bucket = Lab.S3.NewBucket(),
                access_key = "lab",
                secret_key = "secret",
            },
        };
}

/// <summary>Mirrors of repositories are listed and restored from without being downloaded.</summary>
public sealed class CopyInPlaceTests(Lab lab) : MirroredRepository(lab)
{
    [Theory]
    [InlineData("sftp", 1)]
    [InlineData("s3", 1)]
    [InlineData("rsync-ssh", 7)]
    [InlineData("ssh-gpg", 7)]
    public void A_listing_and_a_single_file_fetch_only_what_they_need(string sync, int mostMegabytes)
    {
        AddNoise("noise", 16);
        Sh("head -c 200000 /dev/urandom > data/noise5-wanted");
        Define("restic", sync);
        Run("run").Succeeds();
        var (ids, mirror) = (Points(""), MirrorState());
        Sh("rm -r save");

        var listing = BytesFetchedBy(() => Assert.Equal(ids, Points("--from sync")));
        var oneFile = BytesFetchedBy(() => Run("restore -n app --yes --from sync --path noise5-wanted --restore-to one").Succeeds(ids[0]));
        var check = BytesFetchedBy(() => Run("verify --from sync").Succeeds("restic checked 1 snapshot"));

        Assert.InRange(listing, 1, MB / 10);
        Assert.InRange(oneFile, 200_000, mostMegabytes * MB);
        Assert.InRange(check, 16 * MB, 18 * MB);
        Assert.Equal("noise5-wanted", Sh("cmp data/noise5-wanted one/noise5-wanted; ls one"));
        Assert.Equal(mirror, MirrorState());
    }

    [Theory]
    [InlineData("restic", "sftp")]
    [InlineData("restic", "local")]
    [InlineData("borg", "local")]
    public void Everything_is_restored_without_room_for_the_repository(string store, string sync)
    {
        MakeAwkwardTree("data");
        AddNoise("noise", 6);
        Define(store, sync);
        Run("run").Succeeds();
        var (tree, mirror) = (Tree("data"), MirrorState());
        Sh("rm -r save data");
        MountSmallDisk("save", "2M");
        MountSmallDisk("tmp", "2M");

        Run("restore -n app --dry-run --from sync --path nothing").Fails("holds no \"nothing\"");
        Run("restore -n app --yes --from sync").Succeeds();

        Assert.Equal(tree, Tree("data"));
        Assert.Equal(mirror, MirrorState());
    }

    [Theory]
    [InlineData("sftp")]
    [InlineData("rsync-ssh")]
    public void Borg_gets_only_the_segments_that_it_needs(string sync)
    {
        AddNoise("noise", 6);
        Define("borg", sync);
        Run("backup").Succeeds();
        var first = Tree("data");
        Sh("head -c 400000 /dev/urandom > data/wanted");
        Run("run --force").Succeeds();
        var ids = Points("");

        var listing = BytesFetchedBy(() => Assert.Equal(ids, Points("--from sync")));
        var oneFile = BytesFetchedBy(() => Run("restore -n app --yes --from sync --path wanted --restore-to one").Succeeds());

        Assert.InRange(listing, 1, MB / 5);
        Assert.InRange(oneFile, 400_000, MB);
        Sh("cmp data/wanted one/wanted");
        AssertRestores(first, $"--backup {ids[1]}");
    }

    [Fact]
    public void A_suspect_snapshot_is_passed_over_on_a_new_machine_and_the_ids_of_version_3_0_still_work()
    {
        MakeManyFiles();
        Define("restic", "local");
        Run("run").Succeeds();
        var whole = Tree("data");
        Sh("rm -r data/many");
        Run("run --force").Succeeds("shrank");
        var ids = Points("");
        Sh("rm -r save");

        Assert.Matches($"{ids[0]} +.under suspicion", Run("backups --from sync").Succeeds().Output);
        AssertRestores(whole, "", $"{ids[0]} is newer");
        AssertRestores(whole, "--backup mirror", $"{ids[0]} is newer");
        AssertRestores(Tree("data"), $"--backup mirror/{ids[0]}");
        Run("restore -n app --yes --from sync --backup 12345678").Exits(1, "has no restore point");
    }

    [Fact]
    public void Another_host_restores_by_the_id_that_the_snapshot_has_in_the_store()
    {
        Define("restic", "sftp", folder: "remote/%h");
        var id = Sh($"unshare --uts sh -c 'hostname production; {Executable} run > log 2>&1; {Executable} backups --json'")
            .Split("\"id\": \"")[1][..8];
        Sh("rm -r save");

        Assert.Equal([$"{id}@production"], Points("-n app --source-host production"));
        AssertRestores(Tree("data"), $"--source-host production --backup {id}");
    }

    [Theory]
    [InlineData("restic", "")]
    [InlineData("borg", "")]
    [InlineData("restic", "unshare --net")]
    public void A_tool_in_a_helper_reads_the_copy_even_from_another_network(string store, string isolation)
    {
        Define(store, "local");
        Run("run").Succeeds();
        UseDocker();
        Sh("rm -r save; mkdir path; ln -s /usr/bin/* path/; rm path/restic path/borg");

        Sh($"PATH=$PWD/path {isolation} '{Executable}' restore -n app --yes --from sync --restore-to out");

        Assert.Equal(Contents("data"), Contents("out"));
    }
}

/// <summary>What goes wrong while a mirror of a repository is read is named, and costs no live data.</summary>
public sealed class CopyInPlaceFaultTests(Lab lab) : MirroredRepository(lab)
{
    private const string LargestPack = "$(ls -S remote/app/data/*/* | head -1)";

    [Theory]
    [InlineData("restic", "the repository does not open with the job's key")]
    [InlineData("borg", "remote/app does not open with the job's key")]
    public void A_wrong_key_is_named(string store, string cause)
    {
        Define(store, "local");
        Run("run").Succeeds();
        Define(store, "local", key: "another");

        Run("restore -n app --yes --from sync").Fails(cause);
    }

    [Fact]
    public void A_wrong_key_of_the_sync_is_not_taken_for_damage()
    {
        Define("restic", "ssh-gpg");
        Run("run").Succeeds();
        Write("volumes/app.json", Read("volumes/app.json").Replace("a key", "another key"));

        Assert.DoesNotContain("Choose another", Run("restore -n app --yes --from sync").Fails("the encryption_key is wrong").Text);
    }

    [Theory]
    [InlineData("/usr/bin/restic")]
    [InlineData("artifacts/tools/bin/restic")]
    [Trait("Needs", "conda-forge")]
    public void A_bad_pack_or_a_dropped_link_fails_the_restore_with_its_cause(string restic)
    {
        AddNoise("noise", 3);
        Define("restic", "sftp");
        Run("run").Succeeds();
        Sh($"ln -s {Path.Combine(Repository.Root, restic)} bin/restic; cp -a remote intact");
        AssertRestores(Tree("data"), "");
        Run("verify --from sync").Succeeds("restic checked");
        Sh("echo newer > data/a.txt");
        var live = Tree("data");

        CutAfterFetching(MB);
        AssertFails("cannot read", "remote/app/data/");
        Overwrite("remote/app/data");
        AssertFails("remote/app is damaged");
        Sh($"truncate -s 1000000 {LargestPack}");
        AssertFails("remote/app is cut short", "files are damaged or missing");
        Sh($"rm {LargestPack}");
        AssertFails("is missing in sftp://");

        void AssertFails(string cause, params string[] saying)
        {
            Run("restore -n app --yes --from sync").Fails(cause, saying);
            Assert.Equal(live, Tree("data"));
        }
    }

    [Theory]
    [InlineData("restic")]
    [InlineData("borg")]
    public void Verify_marks_the_snapshots_that_are_damaged_until_a_sync_has_mended_the_copy(string store)
    {
        Define(store, "sftp");
        Run("backup").Succeeds();
        var first = Tree("data");
        AddNoise("noise", 1);
        Run("run --force").Succeeds();
        Overwrite("remote/app/data");

        Run("verify --from sync").Fails("SHA-256", $"marked as damaged: {Points("")[0]}");
        AssertRestores(first, "", "but is damaged");

        Run("sync --force").Succeeds();
        AssertRestores(Tree("data"), "");
    }

    [Fact]
    public void Verify_finds_that_a_faithful_copy_is_no_whole_repository()
    {
        AddNoise("noise", 1);
        Define("restic", "local");
        Run("backup").Succeeds();
        Sh("rm $(ls -S save/app/data/*/* | head -1)");
        Run("sync").Succeeds();

        Run("verify --from sync").Fails("is missing in", "marked as damaged");
    }

    [Fact]
    public void Segments_that_borg_has_since_compacted_away_are_no_damage()
    {
        Define("borg", "rsync-ssh", keep: 1);
        AddNoise("noise", 1);
        Run("run").Succeeds();
        Sh("cp -a remote older");
        AddNoise("noise", 1);
        Run("run --force").Succeeds("1 pruned");
        Sh("cp -an older/. remote/");

        Run("verify --from sync").Succeeds("borg checked 1 snapshot");
    }

    [Fact]
    public void A_damaged_snapshot_file_hides_no_other_snapshot()
    {
        Define("restic", "sftp");
        Run("backup").Succeeds();
        var first = Tree("data");
        Write("data/later", "later");
        Run("run --force").Succeeds();
        Overwrite($"remote/app/snapshots/{Points("")[0]}*");

        AssertRestores(first, "", "a snapshot is damaged");
    }

    [Theory]
    [InlineData("restic")]
    [InlineData("borg")]
    public void After_a_sync_that_was_cut_off_the_earlier_backup_is_restored(string store)
    {
        Define(store, "sftp");
        Run("run").Succeeds();
        var first = Tree("data");
        AddNoise("noise", 3);
        CutAfter = MB;
        Run("run --force").Fails("cannot write");
        CutAfter = long.MaxValue;
        var mirror = MirrorState();

        AssertRestores(first, "", "did not finish");
        Assert.Equal(mirror, MirrorState());
    }
}
