using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd;

public sealed class ArchiveTests : Sandbox
{
    private const string Key = "k$y with \"quotes\" #and ünicode";

    [Theory]
    [InlineData("tar7zip", null, ".tar.7z", "7z x -so \"$FILE\"")]
    [InlineData("tar7zip", Key, ".tar.7z", "7z x -so -p\"$KEY\" \"$FILE\"")]
    [InlineData("tar-zstd", null, ".tar.zst", "zstd -dc \"$FILE\"")]
    [InlineData("tar-zstd", Key, ".tar.zst.gpg", "gpg -q --batch --no-autostart --passphrase \"$KEY\" -d \"$FILE\" | zstd -dc")]
    public void An_awkward_tree_comes_back_exactly_through_vbackup_and_through_stock_tools(
        string type, string key, string extension, string unpack)
    {
        MakeAwkwardTree("data");
        Job("app", new { backup = Backup(type, new { encryption_key = key, level = 1 }) });
        var original = Tree("data");

        Run("backup").Succeeds("done     DAILY");
        Sh("rm -r data");
        Run("restore -n app --yes").Succeeds("restore  done  ");

        Assert.Equal(original, Tree("data"));
        Assert.InRange(int.Parse(Sh("stat -c %b data/sparse")), 0, 1000);
        Variables["FILE"] = At($"save/app/{Assert.Single(Archives("save/app"))}");
        Variables["KEY"] = key;
        Assert.EndsWith($"_DAILY_app_backup{extension}", Variables["FILE"]);
        Sh($"export LC_ALL=C.UTF-8; mkdir stock; {unpack} | tar -x -C stock --numeric-owner --acls --xattrs");
        Assert.Equal(original, Tree("stock"));
    }

    [Fact]
    public void Named_sources_lie_under_their_names_and_each_gets_its_own_data_back()
    {
        MakeAwkwardTree("other");
        Job(
            "app",
            new
            {
                source_path = new[] { new { path = "./data", name = "files" }, new { path = "./other", name = "d,b &\\1" } },
                backup = Backup(),
            });
        var original = Tree("data") + Tree("other");

        Run("backup").Succeeds();
        Sh("echo later > data/a.txt; rm -r other/private");
        Run("restore -n app --yes").Succeeds();

        Assert.Equal(original, Tree("data") + Tree("other"));
        Assert.Contains("./files/sub/b.txt", Entries("app"));
    }

    [Theory]
    [InlineData("tar-zstd")]
    [InlineData("tar7zip")]
    public void A_file_of_over_8_GiB_comes_back(string type)
    {
        // Mostly holes. One without any is in benchmarks/scale.py.
        Sh("echo start > data/huge; truncate -s 9G data/huge; echo end >> data/huge");
        Job("app", new { backup = Backup(type) });
        Run("backup").Succeeds();

        Run("restore -n app --yes --restore-to out").Succeeds();

        Assert.Equal($"start {(9L << 30) + 4} end", Sh("echo $(head -c 5 out/huge; echo; stat -c %s out/huge; tail -c 4 out/huge)"));
    }

    [Fact]
    public void Age_recipients_need_no_private_key_until_the_restore()
    {
        var recipient = Sh("age-keygen -o identity 2> /dev/null; age-keygen -y identity");
        Job("app", new { backup = Backup(config: new { age_recipients = recipient }) });
        Run("backup").Succeeds();
        Sh("mkdir stock; age -d -i identity save/app/*.tar.zst.age | zstd -dc | tar -x -C stock");
        Run("restore -n app --yes --restore-to out").Fails("private_key");

        Job("app", new { backup = Backup(config: new { age_recipients = recipient, private_key = new { file = "identity" } }) });
        Run("backup --force").Succeeds();
        Run("restore -n app --yes --restore-to out").Succeeds();

        Assert.Equal(Tree("data"), Tree("out"));
        Assert.Equal(Tree("data"), Tree("stock"));
    }

    [Fact]
    public void Gpg_recipients_need_no_private_key_until_the_restore()
    {
        Sh("""
            mkdir -m 700 ring; export GNUPGHOME=$PWD/ring; trap 'gpgconf --kill all' EXIT
            gpg() { command gpg -q --batch --pinentry-mode loopback --passphrase unlock-it "$@"; }
            gpg --quick-generate-key backups future-default default never
            gpg --armor --export > public.asc; gpg --armor --export-secret-keys > private.asc
            """);
        Job("app", new { backup = Backup(config: new { gpg_recipients = "./public.asc" }) });
        Run("backup").Succeeds();

        Job(
            "app",
            new
            {
                backup = Backup(
                    config: new { gpg_recipients = "./public.asc", private_key = new { file = "private.asc" }, private_key_passphrase = "unlock-it" }),
            });
        Run("restore -n app --yes --restore-to out").Succeeds();

        Assert.Equal(Tree("data"), Tree("out"));
        Eventually.Holds(
            () => Try($"grep -las 'homedir.{Root}/tm[p]' /proc/*/cmdline").Output == "",
            () => "a gpg-agent with the private key is still running");
    }

    [Fact]
    public void Archives_still_restore_and_rotate_after_the_type_has_changed()
    {
        Job("app", new { backup = Backup("tar7zip", new { encryption_key = Key }, amount: 2) });
        Run("backup").Succeeds();
        Job("app", new { backup = Backup("tar-zstd", new { encryption_key = Key }, amount: 2) });

        Run("restore -n app --yes --restore-to out").Succeeds();
        Run("backup --force").Succeeds();
        Run("backup --force").Succeeds("1 pruned");

        Assert.Equal(Tree("data"), Tree("out"));
        Assert.All(Archives("save/app"), name => Assert.EndsWith(".tar.zst.gpg", name));
    }

    private string[] Entries(string job) => Sh($"tar -tf save/{job}/*.tar.zst | LC_ALL=C sort").Split('\n');
}
