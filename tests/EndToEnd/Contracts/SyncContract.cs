using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Contracts;

/// <summary>What every sync module has to do.</summary>
public abstract class SyncContract(Lab lab) : ModuleSandbox(lab)
{
    public abstract string Type { get; }

    /// <summary>Keys that sync to <c>remote/app</c>, and keep only the newest state.</summary>
    protected abstract object Config { get; }

    /// <summary>
    /// Fetches the copy of a job with named sources into the current folder, with <c>$KEY</c>, and prints where the source <c>app</c> is.
    /// </summary>
    protected abstract string StockCommand { get; }

    /// <summary>What a dry run shows for a limit of 2M.</summary>
    protected virtual string Limit => "at up to 2.1 MB a second";

    /// <summary>Whether the copy is a folder whose files only their owner can read.</summary>
    protected virtual bool IsCopyPrivate => true;

    /// <summary>The words with which <c>verify</c> names a copy that has been overwritten in one place.</summary>
    protected virtual string DamageIsCalled => "is damaged";

    protected object Host => Lab.Ssh.Login();

    [Fact]
    public void Named_sources_are_mirrored_and_come_back_in_place_elsewhere_by_path_and_with_the_stock_tool_alone()
    {
        Sh("mkdir -p 'other dir/x[1]' data/empty && echo db > 'other dir/x[1]/grüße +%41' && ln -s ../a.txt data/sub/link && touch "
            + "data/old");
        Sh("chown -R 70:71 'other dir' && chmod 640 data/a.txt");
        Define(NamedSources);
        Run("sync").Succeeds("done", "sent to");
        Sh("rm data/old; echo a longer text > data/a.txt; mkdir data/new; echo new > data/new/file; "
            + "find data other* -exec touch -hd 2020-01-01 {} +; sleep 1");
        var original = Tree("data") + Tree("other dir");
        Run("sync --force").Succeeds("done  ");
        Assert.Single(Points("--from sync"));
        if (IsCopyPrivate)
        {
            Assert.Equal("", Sh("find remote/app -type f -perm /077"));
        }

        Variables["KEY"] = Key;
        Assert.Equal(Contents("data"), Contents(Path.Join("stock", Sh($"mkdir stock; cd stock; {StockCommand}"))));

        Sh("rm -r save");
        Run("restore -n app --yes --restore-to out").Succeeds();
        Assert.Equal(original, Tree("out/app") + Tree("out/db"));

        Run("restore -n app --yes --restore-to part --path 'db/x[1]'").Succeeds();
        Assert.Equal("part/db/x[1]/grüße +%41", Sh("find part -type f"));
        Run("restore -n app --dry-run --path app/empty --path app/sub/link --path db/nothing").Fails("holds no \"db/nothing\"");
        Run("restore -n app --yes --path db/nothing").Fails("db/nothing");

        Sh("rm -r 'other dir'; echo later > data/later");
        Run("restore -n app --yes").Succeeds();
        Assert.Equal(original, Tree("data") + Tree("other dir"));
    }

    [Fact]
    public void A_repository_is_synced_and_any_backup_in_it_restores_on_a_machine_with_only_the_config()
    {
        Define(backup: Backup("borg", new { keep = new { secondly = 5 } }));
        Run("backup").Succeeds();
        var (first, id) = (Tree("data"), Points("")[0]);
        Sh("echo second > data/a.txt; sleep 1");
        var second = Tree("data");
        Run("run --force").Succeeds("sent to");

        Sh("rm -r save data");
        Run("restore -n app --yes").Succeeds("the remote copy is used");
        Assert.Equal(second, Tree("data"));
        Run($"restore -n app --yes --from sync --backup '{id}'").Succeeds();
        Assert.Equal(first, Tree("data"));
    }

    [Fact]
    public void Without_a_record_of_the_destination_nothing_there_is_lost_until_that_is_accepted()
    {
        Define();
        Run("sync").Succeeds();

        // borg and restic adopt their older snapshots, unless the sources are far smaller than those.
        var isCompared = Type is "borg-ssh" or "restic";
        Sh($"rm -r save data/sub; {(isCompared ? "truncate -s 1 data/a.txt; " : "")}sleep 1");

        Run("sync").Succeeds("done with warnings", isCompared ? "shrank" : "no record of");
        Run("sync --force").Succeeds("done with warnings", "nothing is deleted");
        Run("restore -n app --dry-run").Succeeds($"({Points("--from sync")[^1]})");
        Run($"restore -n app --yes --restore-to before --backup {Points("--from sync")[^1]}").Succeeds();
        Assert.Equal("two\n", Read("before/sub/b.txt"));

        Run("sync --force --accept-changes").Succeeds("done  ");
        Run($"restore -n app --yes --restore-to after --backup {Points("--from sync")[^1]}").Succeeds();
        Assert.Equal(Contents("data"), Contents("after"));
    }

    [Fact]
    public void On_a_new_machine_an_empty_start_is_never_the_latest_backup_and_after_a_restore_the_history_is_adopted()
    {
        MakeManyFiles();
        Define(backup: Backup(amount: 3));
        Run("run").Succeeds();
        var (original, first) = (Tree("data"), Points("")[0]);
        Sh("rm -r save data/*; echo fresh > data/a.txt; sleep 1");

        Run("run").Succeeds("done with warnings", "shrank from 122 files");

        // The copy alone has to tell which backup can be trusted.
        Sh("rm -r save; sleep 1");
        AssertRestoresFromBeforeTheEmptyStart();
        Assert.Equal(original, Tree("data"));

        Run("run").Succeeds("backup  done  ", "sync    done  ");
        Assert.Equal(this is MirrorContract or RsyncContract, Points("--from sync").Contains(first));
    }

    [Fact]
    public void An_emptied_source_or_a_vanished_destination_fails_the_sync()
    {
        Define();
        Run("sync").Succeeds();

        Sh("mv data away; mkdir data");
        Run("sync --force").Fails("holds no files");

        Sh("rmdir data; mv away data");
        LoseRemote();
        Run("sync --force").Fails("disk mounted?");
        Run("backups --from sync").Fails("disk mounted?");
        Assert.False(Exists("remote"));
        Run("sync --force --accept-changes").Succeeds();
        Run("verify").Succeeds();
    }

    [Fact]
    public void After_a_source_has_halved_nothing_is_deleted_until_that_is_accepted()
    {
        // Few files, as some modules take long over each.
        Sh("truncate -s 11M data/large");
        Define();
        Run("sync").Succeeds();
        Sh("rm data/large; echo new > data/new; sleep 1");

        Run("sync --force").Succeeds("done with warnings", "shrank from 3 files (12 MB)", "nothing is deleted");
        Run("sync --force --dry-run").Succeeds("delete nothing");

        Run($"restore -n app --yes --restore-to before --backup {Points("--from sync")[^1]}").Succeeds();
        Assert.True(Exists("before/large"));
        Run("sync --force --accept-changes").Succeeds("done  ");
        Run($"restore -n app --yes --restore-to after --backup {Points("--from sync")[^1]}").Succeeds();
        Assert.Equal(Contents("data"), Contents("after"));
    }

    [Fact]
    public void Verifying_finds_a_damaged_copy()
    {
        Sh("head -c 500000 /dev/urandom > data/random");
        Define();
        Run("verify").Fails("holds no backup");
        Run("sync").Succeeds();
        Run("verify").Succeeds("verify sync  done  ");

        DamageRemote();

        var verdict = Run("verify").Fails("verify sync  failed", DamageIsCalled).Text;
        Assert.Equal(Type is "borg-ssh" or "restic" or "duplicati", verdict.Contains("nothing is pruned", StringComparison.Ordinal));
        Run("backups --from sync").Succeeds("(damaged)");
    }

    [Fact]
    public void A_dry_run_changes_nothing_a_limit_is_passed_on_and_secrets_show_nowhere()
    {
        Define(bandwidth_limit: "2M");
        var before = Everything();

        var log = Run("sync --dry-run -v").Succeeds("would run", Limit, "delete nothing").Text;
        Assert.Equal(before, Everything());
        log += Run("sync -v").Succeeds().Text;

        Assert.DoesNotContain("***", log);
        Assert.DoesNotContain("ecret", log + Sh("grep -rl ecret save tmp || true; ls -A tmp"));
    }

    protected virtual void AssertRestoresFromBeforeTheEmptyStart() => Run("restore -n app --yes --from sync").Succeeds("under suspicion");

    protected virtual void LoseRemote() => Sh("rm -r remote");

    protected virtual void DamageRemote() => Overwrite("remote");

    protected void Define(object sources = null, object backup = null, object keys = null, string bandwidth_limit = null) => Job("app", new
    {
        source_path = sources,
        backup,
        sync = new { type = Type, config = Merge(Config, keys), interval = new { frame = "DAILY" }, bandwidth_limit },
    });

    /// <summary>For the modules whose tool a helper image can hold.</summary>
    protected void SyncsABindVolumeThroughAHelper(string lacking = "nothing")
    {
        Sh("mkdir data/empty; echo odd > data/$'new\\nline'; ln -s a.txt data/link; chown -R 70:71 data; "
            + "find data -exec touch -hd 2020-01-01 {} +");
        var (volume, original) = (BindVolume(), Tree("data"));
        Define(volume);

        RunWithout(lacking, "sync -d").Succeeds("starting a helper container");
        Sh("rm -r data/sub");
        RunWithout(lacking, "restore -n app --yes").Succeeds();

        Sh("rm -r data/.vbackup-restore-*; touch -d 2020-01-01 data");
        Assert.Equal(original, Tree("data"));
        Assert.Empty(Helpers(volume));
    }
}
