using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Contracts;

/// <summary>What every backup module has to do.</summary>
public abstract partial class BackupContract(Lab lab) : ModuleSandbox(lab)
{
    public abstract string Type { get; }

    /// <summary>The programs that it needs, and the package that an error has to name without them.</summary>
    protected abstract (string Programs, string Package) Tools { get; }

    /// <summary>The words with which a restore names a backup that has been overwritten in one place.</summary>
    protected virtual string DamageIsCalled => "is damaged";

    /// <summary>A pattern for a path in a job's only source.</summary>
    protected virtual string Pattern(string path) => $"./{path}";

    /// <summary>Keys that keep so many backups, and apart from those of other jobs.</summary>
    protected virtual object Keeping(int count, string job) => null;

    /// <summary>
    /// Unpacks the newest backup of <c>save/app</c> in the current folder, with <c>$KEY</c>, and prints where the source is.
    /// </summary>
    protected abstract string StockCommand { get; }

    [Fact]
    public void An_awkward_tree_comes_back_exactly_and_also_with_the_stock_tool_alone()
    {
        MakeAwkwardTree("data");
        Define("app");
        var original = Tree("data");

        Run("backup").Succeeds("done");
        Sh("rm -r data/private save/.module_data; echo later > data/later");
        Run("restore -n app --yes").Succeeds("kept in");

        Assert.Equal(original, Tree("data"));
        Variables["KEY"] = Key;
        Assert.Equal(original, Tree(Path.Join("stock", Sh($"mkdir stock; cd stock; {StockCommand}"))));
    }

    [Fact]
    public void Named_sources_restore_in_place_elsewhere_and_by_path()
    {
        Sh("mkdir -p 'other dir/x[1]' && echo db > 'other dir/x[1]/rows' && echo no > 'other dir/else' && chown -R 70:71 'other dir'");
        Define("app", NamedSources);
        var original = Tree("data") + Tree("other dir");
        Run("backup").Succeeds();

        Run("restore -n app --yes --restore-to out").Succeeds();
        Assert.Equal(original, Tree("out/app") + Tree("out/db"));

        Run("restore -n app --yes --restore-to part --path 'db/x[1]/rows'").Succeeds();
        Assert.Equal("part/db/x[1]/rows", Sh("find part -type f"));
        Assert.Equal("70:71", Sh("stat -c %u:%g 'part/db/x[1]'"));
        Run("restore -n app --dry-run --path 'db/x[1]' --path db/nothing").Fails("the backup holds no \"db/nothing\"");
        Run("restore -n app --yes --path db/nothing").Fails("the backup holds no \"db/nothing\"");

        Sh("echo changed | tee data/a.txt data/sub/b.txt");
        Run("restore -n app --yes --path app/sub").Succeeds();
        Assert.Equal(("changed\n", "two\n"), (Read("data/a.txt"), Read("data/sub/b.txt")));

        Sh("rm -r data 'other dir'");
        Run("restore -n app --yes").Succeeds();
        Assert.Equal(original, Tree("data") + Tree("other dir"));
    }

    [Fact]
    public void What_is_excluded_stays_out_of_the_backup_and_in_place_at_a_restore_as_does_a_store_in_the_source()
    {
        Sh("mkdir data/cache data/sub/cache && touch data/cache/junk data/sub/cache/wanted");
        Define("app", keys: new { exclude = new[] { Pattern("cache") } }, store: "data/store");
        Run("backup").Succeeds();

        Run("restore -n app --yes --restore-to out").Succeeds();
        Run("restore -n app --yes").Succeeds();

        Assert.Equal("a.txt sub/b.txt sub/cache/wanted", Sh("echo $(find out -type f -printf '%P\\n' | sort)"));
        Assert.True(Exists("data/cache/junk"));
        Assert.Single(Points(""));
    }

    [Fact]
    public void Pruning_leaves_another_job_in_the_same_store_alone_and_an_older_backup_restores()
    {
        Define("app", store: "store", count: 2);
        Define("app_db", store: "store");
        Run("backup").Succeeds();
        var others = Points("-n app_db");

        Sh("echo second > data/a.txt; sleep 1");
        Run("backup -n app --force").Succeeds();
        Sh("echo third > data/a.txt; sleep 1");
        Run("backup -n app --force").Succeeds("1 pruned");

        Assert.Equal(others, Points("-n app_db"));
        Assert.Single(others);
        var points = Points("-n app");
        Assert.Equal(2, points.Length);
        Run($"restore -n app --yes --backup '{points[1]}'").Succeeds();
        Assert.Equal("second\n", Read("data/a.txt"));
    }

    [Fact]
    public void Damage_and_a_wrong_key_are_named_and_leave_live_data_alone()
    {
        Sh("head -c 500000 /dev/urandom > data/random");
        Define("app");
        Run("backup").Succeeds();
        Run("verify").Succeeds("verify", "done", "read back 1 ");
        Sh("echo newer > data/a.txt");
        var live = Tree("data");

        Define("app", keys: new { encryption_key = "another key" });
        Run("restore -n app --yes").Fails("encryption_key");
        Define("app");
        Overwrite("save/app");
        Run("verify").Fails("verify  failed", "is damaged");
        Run("restore -n app --yes").Fails("every backup", "is damaged");
        Run($"restore -n app --yes --backup {Points("")[0]}").Fails(DamageIsCalled);

        Assert.Equal(live, Tree("data"));
        Assert.Equal("", Sh("find . -name '*vbackup-restore*'"));
    }

    [Fact]
    public void A_dry_run_changes_nothing_and_the_key_shows_nowhere()
    {
        Define("app");
        var log = Run("backup --dry-run -v").Succeeds("would run", "$ ").Text + Run("backup -v").Succeeds().Text;
        var before = Everything();

        log += Run("backup --dry-run --force -v").Succeeds("would run").Text + Run("status").Succeeds("done").Text;

        Assert.Equal(before, Everything());
        Assert.DoesNotContain("***", log);
        Assert.DoesNotContain("ecret", log + Sh("grep -rl ecret save tmp || true; ls -A tmp"));
    }

    [Fact]
    public void An_emptied_source_or_a_lost_store_fails_the_backup()
    {
        Define("app");
        Run("backup").Succeeds();
        var points = Points("");

        Sh("mv data away; mkdir data");
        Run("backup --force").Fails("holds no files");
        Assert.Equal(points, Points(""));

        Sh("rmdir data; mv away data; rm -r save/app");
        Run("backup --force").Fails("is gone or empty");
        Assert.False(Exists("save/app"));
        Run("backup --force --accept-changes").Succeeds();
    }

    [Fact]
    public void A_bind_volume_is_backed_up_and_restored_through_a_helper()
    {
        MakeAwkwardTree("data");
        Sh("find data -exec touch -h -d 2020-01-01 {} +");
        var (volume, original) = (BindVolume(), Tree("data"));
        var container = Lab.Docker.Start("app", ":", "-v", $"{volume}:/data");
        Define("app", volume, containers: container);

        Run("backup --dry-run").Succeeds("in a helper container, from tools");
        Run("backup -d").Succeeds("starting a helper container", $"{container} down");
        Sh("rm -r data/private; echo later > data/later");
        Run("restore -n app --yes").Succeeds($"{container} down", ".vbackup-restore-");

        Assert.Equal("later", Sh("cat data/.vbackup-restore-*/old/later; rm -r data/.vbackup-restore-*; touch -d 2020-01-01 data"));
        Assert.Equal(original, Tree("data"));
        Assert.Equal("running", Lab.Docker.State(container));
        Assert.Empty(Helpers(volume));
    }

    [Fact]
    public void A_tool_that_the_host_lacks_runs_in_a_helper_or_its_package_is_named()
    {
        Define("app");
        var original = Tree("data");
        RunWithout(Tools.Programs, "backup").Fails($"Install the package {Tools.Package}", "cannot reach Docker");

        UseDocker();
        RunWithout(Tools.Programs, "backup --bare").Fails($"Install the package {Tools.Package}", "Docker is turned off");
        RunWithout(Tools.Programs, "backup -d").Succeeds("starting a helper container");
        RunWithout(Tools.Programs, "restore -n app --yes --restore-to out").Succeeds();
        Run("restore -n app --yes --restore-to host").Succeeds();

        Assert.Equal((original, original), (Tree("out"), Tree("host")));
        Assert.Empty(Helpers());
    }

    protected void Define(
        string name, object sources = null, object keys = null, string store = null, int count = 1, string containers = null) => Job(name,
        new
        {
            source_path = sources,
            backup_path = store,
            setup = new { containers },
            backup = Backup(Type, Merge(new { encryption_key = Key }, Keeping(count, name), keys), count),
        });
}
