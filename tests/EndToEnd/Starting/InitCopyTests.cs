using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Starting;

public sealed class InitCopyTests(Lab lab) : InitSandbox(lab)
{
    [Theory]
    [InlineData("restic", "archive")]
    [InlineData("archive", "restic")]
    public void A_rebuilt_machine_has_to_bring_the_key_of_its_copy_and_then_restores(string store, string otherStore)
    {
        const string Init = "init --source ./data --copy-to usb --store";
        Sh("head -c 600000 /dev/urandom > data/large");
        var original = Tree("data");
        Run($"{Init} {store}").Succeeds();
        Run("run").Succeeds();
        Sh("mv etc/secrets/backup.key paper; echo wrong > wrong; rm -r etc etc-backups data; mkdir data");

        Run($"{Init} {store}").Exits(1, "holds backups already", "--key-file");
        Run($"{Init} {store} --key-file wrong").Fails("does not open the backups");
        Run($"{Init} {otherStore} --key-file paper").Exits(1, $"--store {store}");
        Assert.False(Exists("etc"));

        Sh("rmdir data");
        Run($"{Init} {store} --key-file paper").Succeeds("Next: `vbackup restore --name data --from usb`");
        Run("restore --name data --from usb --yes").Succeeds();
        Assert.Equal(original, Tree("data"));
    }

    [Fact]
    public void A_second_machine_gets_its_own_folder_and_learns_how_to_reach_the_first_ones()
    {
        Run("init --source data --copy-to usb --store archive").Succeeds();
        Run("run").Succeeds();
        var first = Contents($"usb/{Host}");

        Try($"""
            unshare --uts sh -ec "hostname second; export VBACKUP_CONFIG=$PWD/etc2/config.json
                '{Executable}' init --source data/sub --name data --copy-to usb --store archive; '{Executable}' run"
            """).Succeeds($"--source-host {Host}");

        Assert.Equal(first, Contents($"usb/{Host}"));
        Assert.NotEmpty(Archives("usb/second/data"));
    }

    [Fact]
    public void A_bucket_takes_its_login_from_the_usual_variables_and_later_runs_need_none_of_them()
    {
        var bucket = Lab.S3.NewBucket();
        var login = $"AWS_ENDPOINT_URL={Lab.S3.Endpoint} AWS_ACCESS_KEY_ID=lab-access AWS_SECRET_ACCESS_KEY={S3Server.SecretKey}";
        Variables["AWS_ACCESS_KEY_ID"] = Variables["AWS_SESSION_TOKEN"] = Variables["AWS_ENDPOINT_URL_S3"] = "";

        Try($"AWS_ENDPOINT_URL={Lab.S3.Endpoint} '{Executable}' init --copy-to s3://{bucket}").Exits(1, "AWS_ACCESS_KEY_ID");
        Try($"{login} '{Executable}' init --copy-to s3://no-such-bucket").Fails("Create it");
        Assert.False(Exists("etc"));

        var init = Try($"{login} '{Executable}' init -v --source data --copy-to s3://{bucket}/copies").Succeeds();
        Assert.Empty(Lab.S3.Keys(bucket));
        Try($"{login} '{Executable}' init --source data/sub --backup-to s3://{bucket}/direct").Succeeds();
        Run("validate --strict").Succeeds();
        Run("run").Succeeds();

        Assert.DoesNotContain(S3Server.SecretKey, init.Text + Read("etc/config.json") + Read("etc/volumes/sub.json"));
        (Variables["AWS_ACCESS_KEY_ID"], Variables["AWS_SECRET_ACCESS_KEY"]) = ("lab-access", S3Server.SecretKey);
        Assert.Equal(Tree("data"), Tree(StockRestore($"s3:{Lab.S3.Endpoint}/{bucket}/copies/{Host}/data", "data")));
        Assert.Equal(Tree("data/sub"), Tree(StockRestore($"s3:{Lab.S3.Endpoint}/{bucket}/direct/{Host}/sub", "data/sub")));
    }

    [Fact]
    public void On_a_terminal_it_asks_for_the_keys_of_a_bucket_and_does_not_show_them()
    {
        Variables["AWS_ENDPOINT_URL_S3"] = Lab.S3.Endpoint;
        Variables["AWS_ACCESS_KEY_ID"] = Variables["AWS_SECRET_ACCESS_KEY"] = "";
        Variables["AWS_REGION"] = Variables["AWS_DEFAULT_REGION"] = "";
        using var terminal = new Terminal(Root, Variables, $"'{Executable}' init --source data --copy-to s3://{Lab.S3.NewBucket()}");

        terminal.Shows("Region:").Press("Enter").Shows("Access key:").Press("lab-access", "Enter");
        terminal.Shows("Secret key:").Press(S3Server.SecretKey, "Enter").Shows("exit code 0");

        Assert.DoesNotContain(S3Server.SecretKey, terminal.Text);
        Assert.Equal(S3Server.SecretKey, Sh("cat etc/secrets/*.secret_key"));
    }

    [Fact]
    public void A_remote_of_rclone_is_found_again_without_the_variable_that_named_its_config()
    {
        using var server = new RcloneServer(Directory.CreateDirectory(At("cloud")).FullName);
        Write("rclone.conf", RcloneServer.Config(server.Port));
        var init = $"RCLONE_CONFIG=rclone.conf '{Executable}' init";

        Try($"{init} --copy-to rclone:typo:copies").Exits(1, "there is no remote");
        Try($"{init} --source data --copy-to rclone:cloud:copies").Succeeds();
        Try($"{init} --source data/sub --backup-to rclone:cloud:direct").Succeeds();
        Run("run").Succeeds();

        Assert.Equal(Tree("data"), Tree(StockRestore($"cloud/copies/{Host}/data", "data")));
        Assert.Equal(Tree("data/sub"), Tree(StockRestore($"cloud/direct/{Host}/sub", "data/sub")));
    }

    [Fact]
    public void Without_restic_it_writes_encrypted_archives_and_without_gpg_too_it_sets_up_no_copy()
    {
        RunWithout("restic", "init --source data --store restic").Exits(1, "Install the package restic");
        RunWithout("restic", "init --source data --copy-to usb").Succeeds("apt install restic");
        Run("run").Succeeds();
        Assert.EndsWith(".gpg", Assert.Single(Archives($"usb/{Host}/data")));

        Sh("rm -r path/gpg etc etc-backups usb");
        RunWithout("restic", "init --source data --copy-to usb").Exits(1, "have to be encrypted");
        RunWithout("restic", "init --source data").Succeeds("not encrypted");
        RunWithout("restic", "run").Succeeds("data  backup  done");
        Run("init --copy-to usb").Succeeds("do not get this copy: data");
        Run("run --force").Succeeds();
        Assert.False(Exists("usb"));
    }
}
