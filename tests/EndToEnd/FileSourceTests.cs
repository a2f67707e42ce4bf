using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd;

public sealed class FileSourceTests(Lab lab) : ModuleSandbox(lab)
{
    private const string Restore = "restore app --yes";

    [Theory]
    [InlineData("tar7zip")]
    [InlineData("restic")]
    [InlineData("borg")]
    [InlineData("local")]
    [InlineData("rsync-ssh")]
    public void Files_are_stored_beside_a_folder_without_their_neighbours_and_whatever_is_excluded(string type)
    {
        Write("etc/neighbour", "private");
        Write("etc/a [1].conf", "first");
        Write("etc/b.conf", "second");
        Sh("ln -s etc/b.conf link; ln -s a.txt data/link; chown 70:71 etc/a*; chmod 640 etc/a*; setfattr -n user.note -v kept etc/a*");
        Sh("find data etc -exec touch -hd 2020-01-01 {} +");
        string[] sources = ["./data", "./etc/a [1].conf", "./link"];
        Define(type, sources);
        var original = Tree("data") + Describe("etc/[ab]*");
        Run("run --dry-run").Succeeds("would run");
        Run("run").Succeeds("done  ");
        Run("verify").Succeeds("done  ");
        Sh("rm -r etc/a* data/sub save/.module_data; echo later > etc/b.conf; chmod 710 etc");

        Run($"{Restore} --restore-to out").Succeeds();
        Run(Restore).Succeeds();

        Assert.Equal("a [1].conf\ndata\nlink", Sh("ls -A out"));
        Assert.Equal(original, Tree("data") + Describe("etc/[ab]*"));
        Assert.Equal("710\nprivate", Sh("stat -c %a etc; cat etc/neighbour"));
    }

    [Theory]
    [InlineData("restic")]
    [InlineData("borg")]
    [InlineData("local")]
    [InlineData("rsync-ssh")]
    public void A_jobs_only_file_is_updated_guarded_and_comes_back_on_a_new_machine(string type)
    {
        Define(type, "./data/a.txt");
        Run("run").Succeeds("done  ");
        Sh("echo two > data/a.txt");
        Run("run --now").Succeeds("done  ");
        Sh(": > data/a.txt");
        Run("run --now").Fails("is an empty file");
        Run(Restore).Succeeds();
        Assert.Equal("two\n", Read("data/a.txt"));
        Sh("rm -r data save/.module_data");

        Run(Restore).Succeeds();

        Assert.Equal("a.txt\ntwo", Sh("ls -A data; cat data/a.txt"));
    }

    [Theory]
    [InlineData("tar7zip", "save/.module_data save/app/.vbackup")]
    [InlineData("borg", "save/.module_data")]
    [InlineData("local", "save/.module_data")]
    [InlineData("rsync-ssh", "")]
    public void A_folder_with_one_file_of_its_own_name_comes_back_as_a_folder(string type, string alsoLost)
    {
        Write("caddy/caddy", "program");
        Define(type, "./caddy");
        Run("run").Succeeds("done  ");
        Sh($"rm -r caddy {alsoLost}");

        Run(Restore).Succeeds();

        Assert.Equal("program", Read("caddy/caddy"));
    }

    [Fact]
    public void A_file_from_a_copy_without_owners_takes_those_of_the_file_that_it_replaces()
    {
        Job("app", new { source_path = "./data/a.txt", sync = Sync("rsync-ssh", Rsync) });
        Run("sync").Succeeds();
        Sh("echo later > data/a.txt; chown 70:71 data/a.txt; chmod 644 data/a.txt");

        Run(Restore).Succeeds();

        Assert.Equal("70:71 644\none", Sh("stat -c '%u:%g %a' data/a.txt; cat data/a.txt"));
    }

    [Fact]
    public void A_sync_that_cannot_take_a_file_refuses_it()
    {
        var duplicati = new
        {
            auth = new { hostname = "127.0.0.1", user = "saver", password = "secret", fingerprint = "ssh-rsa 2048 00:11" },
            directory_prefix = At("remote"),
            directory = "app",
            encryption_key = Key,
            executable = Path.Join(Repository.Root, "tests/EndToEnd/Support/duplicati-cli.py"),
        };
        Job("app", new { source_path = "./data/a.txt", sync = Sync("duplicati", duplicati) });
        Run("sync").Fails("a.txt is a single file", "takes only folders");

        Job("app", new { source_path = "./data/a.txt", sync = Sync("rsync-ssh", Merge(Rsync, new { to_remote = false })) });
        Run("sync").Fails("a sync that pulls fills folders");

        Assert.False(Exists("remote"));
    }

    [Fact]
    public void A_file_that_is_a_mount_point_is_backed_up_and_its_restore_is_refused()
    {
        Define("tar7zip", "./mounted");
        Sh("touch mounted");

        Try($"unshare --mount sh -ec 'mount --bind data/a.txt mounted; {Executable} run; {Executable} {Restore}'")
            .Fails("mounted is a mount point, and cannot be replaced");

        Run(Restore).Succeeds();
        Assert.Equal("one\n", Read("mounted"));
    }

    private object Rsync => new { host = Lab.Ssh.Login(), path_prefix = At("remote"), dirname = "app" };

    private static object Sync(string type, object config) => new { type, config, interval = new { frame = "DAILY" } };

    private string Describe(string files) => Sh($"stat -c '%n %F %u:%g %a %Y' {files}; cat {files}; getfattr -d {files}");

    private void Define(string type, object source)
    {
        var excluding = new { exclude = "*.conf" };
        var repository = Merge(excluding, new { encryption_key = Key, keep = new { secondly = 2 } });
        object part = type switch
        {
            "local" => new { sync = Sync(type, new { path = "remote/app" }) },
            "rsync-ssh" => new { sync = Sync(type, Merge(Rsync, excluding, new { preserve = true })) },
            "tar7zip" => new { backup = Backup(type, excluding) },
            _ => new { backup = Backup(type, repository) },
        };
        Job("app", Merge(new { source_path = source }, part));
    }
}
