using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Contracts;

/// <summary>What the destinations of plain files have to do besides.</summary>
public abstract class MirrorContract(Lab lab) : SyncContract(lab)
{
    /// <summary>What a file's name ends with at the destination.</summary>
    protected virtual string Ending => "";

    protected override string DamageIsCalled => "cannot be used";

    [Fact]
    public void Any_name_round_trips_and_only_changes_are_sent()
    {
        MakeAwkwardTree("data");
        Sh("cd data; rm fifo socket sparse; touch nothing");
        Define();
        var original = Tree("data");
        Run("sync").Succeeds();

        Run("sync --force").Succeeds("done  ", " 0 B sent");
        Run("restore -n app --yes --restore-to out").Succeeds();

        Assert.Equal(original, Tree("out"));
    }

    [Fact]
    public void Foreign_files_are_never_deleted_overwritten_or_restored()
    {
        string[] foreign = [$"taxes{Ending}", $"sub/notes{Ending}"];
        Array.ForEach(foreign, name => PutRemote(name, "foreign"));
        Define();
        Run("sync --accept-changes").Succeeds("done  ");

        Sh("rm -r data/sub");
        Run("sync --force --accept-changes").Succeeds("1 deleted");
        Run("restore -n app --yes --restore-to out").Succeeds();
        Assert.Equal(Contents("data"), Contents("out"));

        Sh("echo mine > data/taxes; mv data/a.txt data/c.txt");
        Run("sync --force").Fails($"taxes{Ending}", "is not this job's");
        Assert.Equal(foreign.Append($"a.txt{Ending}").Append($"c.txt{Ending}").Order(), RemoteFiles().Order());
        Assert.All(foreign, name => Assert.Equal("foreign", GetRemote(name)));
        Run("restore -n app --dry-run").Fails("could not send taxes", "would be refused");
        Run("restore -n app --yes").Fails("could not send taxes", "nothing was restored");
    }

    [Fact]
    public void Another_job_in_the_same_folder_neither_adopts_nor_restores_nor_replaces_its_files()
    {
        Sh("head -c 2M /dev/urandom > data/a.txt; mkdir other; cp data/a.txt other/; echo own > other/own");
        Define();
        Job("other", new { source_path = "./other", sync = new { type = Type, config = Config, interval = new { frame = "DAILY" } } });
        Run("sync -n app").Succeeds();

        Run("restore -n other --yes").Fails("holds no backup");
        Run("sync -n other --accept-changes").Fails("a.txt", "is another job's");
        Sh("rm other/a.txt");
        Run("sync --force --accept-changes").Succeeds();

        Run("sync --force -n app").Succeeds(" 0 B sent");
        Run("restore -n app --yes --restore-to out").Succeeds();
        Assert.Equal(Tree("data"), Tree("out"));
    }

    [Fact]
    public void A_rewrite_that_hides_behind_the_old_size_and_time_is_sent_and_one_damaged_file_does_not_withhold_the_rest()
    {
        Define();
        Run("sync").Succeeds();
        Sh("touch -r data/sub/b.txt stamp; echo TWO > data/sub/b.txt; touch -r stamp data/sub/b.txt");
        Run("sync --force").Succeeds();
        PutRemote($"a.txt{Ending}", "junk");

        Run("restore -n app --yes --backup mirror").Fails($"a.txt{Ending}", "nothing was restored");
        Run("restore -n app --yes --restore-to out").Fails($"a.txt{Ending}");

        Assert.Equal(("one\n", "TWO\n", false), (Read("data/a.txt"), Read("out/sub/b.txt"), Exists("out/a.txt")));
    }

    [Fact]
    public void A_file_can_become_a_folder_and_a_folder_a_symlink()
    {
        Define();
        Run("sync").Succeeds();
        Sh("cd data; rm -r a.txt sub; mkdir a.txt; echo inner > a.txt/inner; ln -s /etc sub");

        Run("sync --force").Succeeds("done  ");
        Run("restore -n app --yes --restore-to out").Succeeds();

        Assert.Equal(Tree("data"), Tree("out"));
        Assert.Equal([$"a.txt/inner{Ending}"], RemoteFiles());
    }

    [Fact]
    public void Keep_holds_a_longer_history_than_the_store()
    {
        Job("app", new
        {
            backup = Backup(),
            sync = new { type = Type, config = Config, interval = new { frame = "DAILY" }, keep = new { daily = 3 } },
        });
        Run("backup").Succeeds();
        Sh("for day in 01 02 03; do cp save/app/2???-*.zst save/$day.zst; done; for day in 01 02 03; "
            + "do mv save/$day.zst save/app/2020-01-${day}_03-00-00_DAILY_app_backup.tar.zst; done");
        Run("sync").Succeeds();

        Run("run --force").Succeeds("4 pruned", "2 deleted");

        Assert.Equal([Assert.Single(Points("")), "2020-01-03_03-00-00", "2020-01-02_03-00-00"], Points("--from sync"));
        Run("restore -n app --yes --from sync --backup 2020-01-02_03-00-00 --restore-to out").Succeeds();
        Assert.Equal(Tree("data"), Tree("out"));
    }

    [Fact]
    public void A_file_that_verify_finds_damaged_is_sent_again()
    {
        Sh("head -c 500000 /dev/urandom > data/random");
        Define();
        Run("sync").Succeeds();
        DamageRemote();
        Run("verify").Fails(DamageIsCalled);

        Run("sync --force").Succeeds();

        Run("verify").Succeeds();
    }

    [Fact]
    public void A_kill_leaves_no_part_under_a_final_name_deletes_nothing_and_the_next_sync_cleans_up()
    {
        Define();
        Run("sync").Succeeds();
        Sh("rm data/a.txt; head -c 30M /dev/urandom > data/large");
        Define(bandwidth_limit: "3M");

        using (var sync = Start("sync --force"))
        {
            Eventually.Holds(() => HasUnfinishedUpload() || sync.HasExited, () => "nothing is being sent");
            sync.Signal("KILL");
            sync.Wait().WasKilled();
        }

        Assert.Equal([$"a.txt{Ending}", $"sub/b.txt{Ending}"], RemoteFiles().Order());
        Run("verify").Fails("did not send large");
        Run("restore -n app --yes").Fails("did not send large", "nothing was restored");
        Assert.True(Exists("data/large"));

        Sh("rm data/large");
        Run("sync --force").Succeeds("done  ", "1 deleted");
        Assert.False(HasUnfinishedUpload());
    }

    [Fact]
    public void A_lost_repository_is_continued_from_its_copy_and_a_fresh_one_is_not_mirrored_over_it()
    {
        Define(backup: Backup("borg", new { keep = new { secondly = 5 } }));
        Run("run").Succeeds();
        var (original, first) = (Tree("data"), Points("")[0]);

        // A backup that does not know of the copy starts a repository of its own.
        Sh("rm -r save; mv data away; mkdir data; touch data/fresh; mv volumes/app.json with-sync");
        Job("app", new { backup = Backup("borg", new { keep = new { secondly = 5 } }) });
        Run("backup").Succeeds();
        Sh("mv with-sync volumes/app.json");
        Run("sync --accept-changes").Fails("holds an older repository", "To continue that repository");

        // The hidden folder stays behind, with what the guards knew of the fresh repository.
        Sh("mkdir fresh; mv save/app/* fresh");
        Run("run --force --accept-changes").Succeeds("continuing the repository", "shrank", "sync    done");
        Assert.Equal(first, Points("")[1]);
        Run("restore -n app --yes --from sync --restore-to old").Succeeds("under suspicion");
        Assert.Equal(original, Tree("old"));
    }

    [Fact]
    public void A_bind_volume_goes_through_a_helper() => SyncsABindVolumeThroughAHelper(lacking: "gpg");

    protected virtual void PutRemote(string name, string content) => Write($"remote/app/{name}", content);

    protected virtual string GetRemote(string name) => Read($"remote/app/{name}");

    /// <summary>Without the index.</summary>
    protected virtual IEnumerable<string> RemoteFiles() =>
        Sh("find remote/app -name .vbackup -prune -o -type f -printf '%P\\n'").Split('\n');

    protected virtual bool HasUnfinishedUpload() => Try("find remote/app/.vbackup -name '*.partial' -size +100k").Output.Length > 0;
}
