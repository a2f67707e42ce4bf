using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Faults;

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
        Sh($"ln -s {Path.Combine(Repository.Root, restic)} bin/restic");
        Run("verify --from sync").Succeeds("restic checked");
        Sh("echo newer > data/a.txt");
        var live = Tree("data");

        CutAfterFetching(MB);
        AssertFails("cannot read", "remote/app/data/");
        Overwrite("remote/app/data");
        AssertFails("is damaged: restic", "Choose another");
        Sh($"truncate -s 1000000 {LargestPack}");
        AssertFails("is cut short", "files are damaged or missing");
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
