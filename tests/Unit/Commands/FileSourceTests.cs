namespace VBackup.Tests.Unit.Commands;

public sealed class FileSourceTests : InProcessSandbox
{
    private const string Restore = "restore app --yes";

    [Fact]
    public void A_file_is_stored_alone_and_its_restore_touches_nothing_else()
    {
        Sh("chmod 640 data/a.txt; chmod 750 data");
        Define();
        Run("backup").Succeeds("done  ");
        var stored = Sh("stat -c '%a %y' data/a.txt");
        Sh("echo later > data/a.txt; chmod 600 data/a.txt; echo new > data/new; chmod 711 data");
        var neighbours = Tree("data/sub");
        Run("restore app --dry-run").Succeeds($"replace the file {At("data/a.txt")}");

        Run(Restore).Succeeds($"kept in {At("data")}/.vbackup-restore-");

        Assert.Equal("./a.txt", Tar("save/app/*.zst", "--list"));
        Assert.Equal("one\n", Read("data/a.txt"));
        Assert.Equal(stored, Sh("stat -c '%a %y' data/a.txt"));
        Assert.Equal("later", Sh("cat data/.vbackup-restore-*/old/a.txt"));
        Assert.Equal("711\na.txt\nnew\nsub", Sh("stat -c %a data; ls data"));
        Assert.Equal(neighbours, Tree("data/sub"));
    }

    [Theory]
    [InlineData("rm data/a.txt")]
    [InlineData("rm -r data")]
    [InlineData("rm -r data save/app/.vbackup")]
    [InlineData("rm data/a.txt; mkdir data/a.txt")]
    public void A_file_comes_back_where_it_is_gone_or_Docker_has_left_an_empty_folder(string loss)
    {
        Define();
        Run("backup").Succeeds();
        Sh($"{loss}; rm -r save/.module_data");

        Run(Restore).Succeeds();

        Assert.Equal("one\n", Read("data/a.txt"));
        Assert.Equal("", Sh("find data -name '*vbackup*'"));
    }

    [Fact]
    public void A_folder_with_one_file_of_its_own_name_comes_back_as_a_folder()
    {
        Write("caddy/caddy", "program");
        Define("./caddy");
        Run("backup").Succeeds();
        Sh("rm -r caddy");

        Run(Restore).Succeeds();

        Assert.Equal("program", Read("caddy/caddy"));
    }

    [Theory]
    [InlineData("rm data/a.txt", "a.txt does not exist")]
    [InlineData("rm -r data", "a.txt does not exist")]
    [InlineData("ln -sf nowhere data/a.txt", "a.txt does not exist")]
    [InlineData(": > data/a.txt", "a.txt is an empty file, but it held data before")]
    [InlineData("rm data/a.txt; mkdir data/a.txt", "a.txt holds no files, but it did before")]
    [InlineData("rm data/a.txt; mkfifo data/a.txt", "is a device, a socket or a FIFO")]
    public void A_missing_or_emptied_file_fails_the_backup_even_behind_a_check(string loss, string cause)
    {
        Job("app", new { source_path = "./data/a.txt", backup = Backup(check: new { type = "file-age" }) });
        Run("backup").Succeeds();
        var before = Contents("save/app");
        Sh(loss);

        Run("backup --ignore-time-check").Fails(cause);

        Assert.Equal(before, Contents("save/app"));
    }

    [Fact]
    public void An_emptied_file_is_stored_once_accepted_and_restored_only_by_name()
    {
        Job("app", new { source_path = "./data/a.txt", backup = Backup(amount: 2) });
        Run("backup").Succeeds();
        Sh(": > data/a.txt");
        Pass(TimeSpan.FromDays(1));
        Run("backup --accept-changes").Succeeds("is an empty file");
        Sh("echo live > data/a.txt");

        Run(Restore).Fails("holds only empty files");

        Assert.Equal("live\n", Read("data/a.txt"));
    }

    [Fact]
    public void A_large_file_that_shrinks_is_reported()
    {
        Sh("truncate -s 11M data/a.txt");
        Define();
        Run("backup").Succeeds();
        Sh("truncate -s 1M data/a.txt");

        Run("backup --force").Succeeds("a.txt shrank from");
    }

    [Theory]
    [InlineData("file-age", "echo more >> data/a.txt", "backup  done")]
    [InlineData("file-age", "echo more >> data/sub/b.txt; touch data/new", "nothing changed since")]
    [InlineData("changed", "touch -r data/a.txt time; echo ONE > data/a.txt; touch -r time data/a.txt", "backup  done")]
    [InlineData("changed", "echo more >> data/sub/b.txt; touch data/new", "nothing changed since")]
    public void A_check_looks_at_the_file_alone(string type, string change, string result)
    {
        Job("app", new { source_path = "./data/a.txt", backup = Backup(check: new { type }) });
        Run("backup").Succeeds();
        Sh(change);

        Run("backup --ignore-time-check").Succeeds(result);
    }

    [Fact]
    public void A_symlink_stands_for_the_file_behind_it_and_stays_a_symlink()
    {
        Sh("ln -s data/a.txt link");
        Define("./link");
        Run("backup").Succeeds();
        Sh("rm data/a.txt");
        Run(Restore).Fails("is a symlink to data/a.txt, which does not exist");
        Sh("touch data/a.txt");

        Run(Restore).Succeeds();

        Assert.Equal("one\n", Read("data/a.txt"));
        Assert.Equal("data/a.txt", Sh("readlink link"));
    }

    [Theory]
    [InlineData("data/a.txt", "mkdir data/a.txt; echo new > data/a.txt/file", "is a folder now, and the backup holds a file")]
    [InlineData("data/sub", "echo new > data/sub", "is not a folder. Move it away")]
    public void A_source_that_has_changed_its_kind_is_backed_up_and_not_replaced_by_the_other_kind(string path, string change, string cause)
    {
        Job("app", new { source_path = $"./{path}", backup = Backup(amount: 2) });
        Run("backup").Succeeds();
        Sh($"rm -r {path}; {change}");
        Pass(TimeSpan.FromDays(1));
        Run("backup").Succeeds("done");
        var before = Contents("data");

        Run($"{Restore} --backup {Points("app")[1]}").Fails(cause);
        Assert.Equal(before, Contents("data"));

        Sh("rm -r data");
        Run(Restore).Succeeds();
        Assert.Equal("new", Sh($"find {path} -type f -exec cat {{}} +"));
    }

    [Fact]
    public void A_drill_finds_the_file_under_its_name()
    {
        var drill = new { frame = "WEEKLY", command = "test \"$(ls -A)\" = a.txt && grep -q one a.txt" };
        Job("app", new { source_path = "./data/a.txt", backup = Merge(Backup(), new { drill }) });

        Run("run").Succeeds("1 file (4 B)", "the command passed");
    }

    [Fact]
    public void Plain_paths_are_named_by_their_last_part_beside_objects()
    {
        Write("etc/hosts", "hosts");
        Write("etc/fstab", "fstab");
        Define(new object[] { "./data/sub/", " ./etc/hosts ", new { path = "./etc/fstab", name = "mounts, old & new" } });
        Run("backup").Succeeds();
        Sh("echo later | tee etc/hosts etc/fstab");

        Run($"{Restore} --restore-to out").Succeeds();
        Run($"{Restore} --path hosts").Succeeds();

        Assert.Equal("./hosts\n./mounts, old & new\n./sub/b.txt", Sh("cd out; find . -type f | sort"));
        Assert.Equal("hosts", Read("etc/hosts"));
        Assert.Equal("later\n", Read("etc/fstab"));
    }

    [Theory]
    [InlineData("""["./a/data", "./b/data"]""", "two sources are named \"data\". Give each its own name, as in {\"path\"")]
    [InlineData("""["./data", {"path": "./b", "name": "data"}]""", "two sources are named \"data\"")]
    [InlineData("""["./data", "/"]""", "cannot be a folder's name")]
    [InlineData("""["./data", ""]""", "source_path must be a folder, a file, a volume, or a list")]
    [InlineData("""["./data", ["./b"]]""", "source_path must be a folder, a file, a volume, or a list")]
    [InlineData("""["./data", "sftp://me:secret@nas/b"]""", "not a URL")]
    public void A_list_that_cannot_be_named_is_refused(string list, string cause)
    {
        Define(System.Text.Json.Nodes.JsonNode.Parse(list));

        Run("validate").Fails(cause);
    }

    private void Define(object source = null) => Job("app", new { source_path = source ?? "./data/a.txt", backup = Backup() });
}
