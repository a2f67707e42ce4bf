using System.Text.Json;
using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd;

/// <summary>Where Duplicati's versions differ, and what it only warns of. These run against a stand-in.</summary>
public sealed class DuplicatiTests(Lab lab) : ModuleSandbox(lab)
{
    private const string Listing = "Main.Operation.Backup.FileEnumerationProcess";
    private const string Reading = "Main.Operation.Backup.FileBlockProcessor.FileEntry";

    [Theory]
    [InlineData("2.1")]
    [InlineData("2.3")]
    public void Symlinks_that_lead_outside_are_restored(string version)
    {
        Variables["DUPLICATI_VERSION"] = version;
        Variables["DUPLICATI_LOG"] = At("calls");
        Sh("""
            mkdir elsewhere; cd data
            ln -s "$PWD/../elsewhere" folder; ln -s '/x -> y' 'sub/a -> [b]*'; ln -s ../a.txt sub/inside
            for n in {1..25}; do ln -s /nowhere/$n sub/$n; done
            find . -exec touch -hd 2020-01-01 {} +
            """);
        Define();
        Run("sync").Succeeds();

        Run("restore -n app --yes --restore-to out").Succeeds("done  ");

        Assert.Equal(Tree("data"), Tree("out"));
        Assert.DoesNotMatch(@"\(\?s:.*--allow-restore-outside", Read("calls"));
    }

    [Theory]
    [InlineData("2.1", "password")]
    [InlineData("2.3", "ssh_key")]
    public void A_relative_folder_lies_in_the_home_folder(string version, string login)
    {
        Variables["DUPLICATI_VERSION"] = version;
        var folder = Path.GetFileName(Root);
        var secret = login == "password" ? SshServer.Password : File.ReadAllText(Lab.Ssh.KeyFile);
        Define(folder, new Dictionary<string, object> { [login] = secret });

        Run("sync").Succeeds("done  ");
        Run("restore -n app --yes --restore-to out").Succeeds("done  ");

        Assert.Single(Directory.GetFiles(Path.Join(Lab.Ssh.Home, folder, "app"), "*.tar"));
        Assert.Equal(Contents("data"), Contents("out"));
    }

    [Fact]
    public void The_home_folder_is_asked_only_of_the_right_server_and_a_refusal_is_named()
    {
        Define("backups", new { fingerprint = "ssh-ed25519 256 00:11" });
        Run("sync").Fails("another fingerprint");

        Define("backups", new { password = "wrong" });
        Run("sync").Fails("cannot log in to SFTP", "Permission denied");
    }

    [Theory]
    [InlineData($"{Listing}-PathProcessingErrorEnumerate", "Failed to enumerate path: /data/sub/\nSystem.IO.IOException: I/O error")]
    [InlineData($"{Listing}-FileAccessError", "Error reported while accessing file: /data/sub/")]
    [InlineData($"{Listing}-SomeLaterId", "Excluding path: /data/sub/")]
    [InlineData($"{Reading}-PathNotFound", "Excluding path due to path not found: /data/sub/latin\uFFFD")]
    public void A_path_that_was_not_read_fails_the_sync_and_prunes_nothing_however_many_warnings_came_first(string source, string text)
    {
        Define();
        Run("sync").Succeeds();
        string[] vanished = [$"{Reading}-PathNotFound", "Excluding path due to path not found: /data/gone"];
        Warn([.. Enumerable.Repeat(vanished, 20), [source, text]]);

        Run("sync --force").Fails("could not read everything", "/data/sub/");

        Assert.Equal(2, Directory.GetFiles(At("remote/app"), "*.tar").Length);
    }

    [Fact]
    public void A_file_that_has_vanished_is_only_a_warning()
    {
        Define();
        Warn([[$"{Reading}-PathProcessingFailed", "Failed to process path: /data/gone\nSystem.IO.FileNotFoundException: gone\n   at X"]]);

        Run("sync").Succeeds("done with warnings", "/data/gone");
    }

    private void Warn(string[][] warnings) => Variables["DUPLICATI_WARNINGS"] = JsonSerializer.Serialize(warnings);

    private void Define(string prefix = null, object login = null)
    {
        var md5 = Sh($"ssh-keygen -l -E md5 -f - <<< '{Lab.Ssh.HostKey}'").Split(' ')[1]["MD5:".Length..];
        var server = new
        {
            hostname = "127.0.0.1",
            port = Lab.Ssh.Port,
            user = SshServer.User,
            password = "unused",
            fingerprint = $"ssh-ed25519 256 {md5}",
        };
        var config = new
        {
            auth = Merge(server, login),
            directory_prefix = prefix ?? At("remote"),
            directory = "app",
            executable = Path.Join(Repository.Root, "tests/EndToEnd/Support/duplicati-cli.py"),
        };
        Job("app", new { sync = new { type = "duplicati", config, interval = new { frame = "DAILY" } } });
    }
}
