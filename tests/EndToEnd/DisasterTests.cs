using System.Text.RegularExpressions;
using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd;

/// <summary>Runs the commands in the manual's page on restoring, exactly as they stand there.</summary>
public sealed class DisasterTests : ModuleSandbox
{
    private static readonly string Manual = File.ReadAllText(Path.Join(Repository.Root, "docs/restore.md"));

    public DisasterTests(Lab lab)
        : base(lab)
    {
        Write("key", Key + "\n");
        Write("known_hosts", $"[127.0.0.1]:{lab.Ssh.Port} {lab.Ssh.HostKey}");
        Write("ssh_config", $"""
            Host nas
            HostName 127.0.0.1
            Port {lab.Ssh.Port}
            IdentityFile {lab.Ssh.KeyFile}
            UserKnownHostsFile {At("known_hosts")}
            """);
        Array.ForEach(["ssh", "sftp"], tool => StandIn(tool, """exec "$REAL" -F "$ROOT/ssh_config" "$@" """));
        Sh($"ln -s '{Executable}' bin/vbackup");
        (Variables["DIR"], Variables["KEY"], Variables["JOB"]) = (At("out"), At("key"), "db");
    }

    [Fact]
    public void Every_backup_and_sync_module_has_its_commands() => Assert.All(
        TypesOf("backup").Concat(TypesOf("sync")), type => Assert.NotEmpty(CommandsUnder(type)));

    [Fact]
    public void A_new_machine_needs_only_the_config_and_the_remote_copy()
    {
        MakeAwkwardTree("data");
        var (original, sync) = (Tree("data"), Faults.Destinations.Sync("sftp", Lab.Ssh.Login(), At("remote")));
        Job("db", new { backup = Backup(config: new { encryption_key = new { file = "key" } }), sync });
        Run("run").Succeeds();
        Sh("rm -r data save");

        Sh(CommandsUnder("On a new machine"));
        Assert.Equal(original, Tree("data"));

        Sh("rm -r config.json volumes save");
        Variables["FILE"] = Sh("ls remote/*.gpg");
        Sh(CommandsUnder("With no config"));
        Assert.Equal(original, Tree("out"));
    }

    [Theory]
    [InlineData("tar-zstd", "tar-zstd", "")]
    [InlineData("tar-zstd", "tar-zstd with a passphrase", "")]
    [InlineData("tar-zstd", "tar-zstd for gpg recipients", "")]
    [InlineData("tar-zstd", "tar-zstd for age recipients", "")]
    [InlineData("tar7zip", "tar7zip", "")]
    [InlineData("borg", "borg", "/volume")]
    [InlineData("restic", "restic", null)]
    public void A_backup_comes_back_exactly_with_stock_tools(string type, string heading, string below)
    {
        MakeAwkwardTree("data");
        Job("db", new { backup = Backup(type, Keys(heading)) });
        Run("backup").Succeeds();
        (Variables["REPO"], Variables["FILE"]) = (At("save/db"), Sh("ls -d $PWD/save/db/* | head -1"));

        WithoutVbackup(heading);

        Assert.Equal(Tree("data"), Tree("out" + (below ?? At("data"))));
    }

    [Theory]
    [InlineData("rsync-ssh", "nas:ROOT/remote/db", "")]
    [InlineData("local", "ROOT/remote/db", "")]
    [InlineData("sftp", "nas:ROOT/remote/db", "")]
    [InlineData("ssh-gpg", "nas:ROOT/remote/db", "")]
    [InlineData("borg-ssh", "ssh://nasROOT/remote/db", "/volume")]
    [InlineData("restic", "sftp:nas:ROOT/remote/db", null)]
    [InlineData("s3", "s3://BUCKET/db", "")]
    [InlineData("rclone", "cloud:ROOT/remote/db", "")]
    [InlineData("duplicati", "ssh://nasROOT/remote/db", null)]
    public void A_copy_comes_back_with_stock_tools(string type, string place, string below)
    {
        Sh("echo odd > 'data/sub/grüße und mehr'; echo hidden > data/.hidden; echo 'a key' > key; mv bin/ssh ssh");
        var bucket = type == "s3" ? Lab.S3.NewBucket() : "";
        Job("db", new { sync = Sync(type, bucket) });
        Run("sync").Succeeds();
        Sh("mv ssh bin/");
        Variables["REPO"] = Variables["COPY"] = place.Replace("ROOT", Root).Replace("BUCKET", bucket);

        WithoutVbackup(type);

        Assert.Equal(Contents("data"), Contents("out" + (below ?? At("data"))));
    }

    [Theory]
    [InlineData("local", "ROOT/remote/db")]
    [InlineData("sftp", "sftp:nas:ROOT/remote/db")]
    [InlineData("rsync-ssh", "sftp:nas:ROOT/remote/db")]
    [InlineData("s3", "s3:ENDPOINT/BUCKET/db")]
    [InlineData("rclone", "rclone:cloud:ROOT/remote/db")]
    public void Stock_restic_restores_straight_from_a_mirror_of_its_store(string type, string repository)
    {
        var bucket = type == "s3" ? Lab.S3.NewBucket() : "";
        Job("db", new { backup = Backup("restic", Keys("restic")), sync = Sync(type, bucket) });
        Sh("mv bin/ssh ssh");
        Run("run").Succeeds();
        Sh("mv ssh bin/; rm -r save/db");
        Variables["REPO"] = repository.Replace("ROOT", Root).Replace("BUCKET", bucket);
        Variables["REPO"] = Variables["REPO"].Replace("ENDPOINT", Variables.GetValueOrDefault("ENDPOINT"));

        WithoutVbackup("restic");

        Assert.Equal(Tree("data"), Tree("out" + At("data")));
    }

    private static string CommandsUnder(string heading) =>
        Regex.Match(Manual, $@"(?ms)^#+ (?:[\w-]+, )?{Regex.Escape(heading)}(?:, [\w-]+)?$(?:(?!^#).)*?^```sh\n(.*?)^```").Groups[1].Value;

    private void WithoutVbackup(string heading)
    {
        Sh("rm -r bin/vbackup save/.module_data volumes config.json; mkdir out");
        Sh($"trap 'gpgconf --kill all' EXIT\n{CommandsUnder(heading)}");
    }

    private object Keys(string heading) => heading switch
    {
        "tar-zstd" => null,
        "tar-zstd for age recipients" => new { age_recipients = Sh("rm key; age-keygen -o key 2> /dev/null; age-keygen -y key") },
        "tar-zstd for gpg recipients" => new
        {
            gpg_recipients = Sh("""
                mkdir -m 700 ring; export GNUPGHOME=$PWD/ring; trap 'gpgconf --kill all' EXIT
                gpg -q --batch --passphrase '' --quick-generate-key backups future-default default never
                gpg -a --export-secret-keys > key; gpg -a --export > public; echo ./public
                """),
        },
        _ => new { encryption_key = Key, keep = heading is "borg" or "restic" ? new { daily = 1 } : null },
    };

    private object Sync(string type, string bucket)
    {
        var interval = new { frame = "DAILY" };
        if (type == "s3")
        {
            (Variables["ENDPOINT"], Variables["AWS_EC2_METADATA_DISABLED"]) = (Lab.S3.Endpoint, "true");
            (Variables["AWS_ACCESS_KEY_ID"], Variables["AWS_SECRET_ACCESS_KEY"], Variables["NO_PROXY"]) = ("lab", "secret", "127.0.0.1");
            var config = new { endpoint = Lab.S3.Endpoint, bucket, prefix = "db", access_key = "lab", secret_key = "secret" };
            return new { type, interval, config };
        }

        if (type == "rclone")
        {
            Write("rclone.conf", "[cloud]\ntype = local\n");
            Variables["RCLONE_CONFIG"] = At("rclone.conf");
            return new { type, interval, config = new { remote = $"cloud:{At("remote/db")}", config_file = "rclone.conf" } };
        }

        if (type == "duplicati")
        {
            Sh($"ln -s '{Repository.Root}/tests/EndToEnd/Support/duplicati-cli.py' bin/duplicati-cli");
            (Variables["LOGIN"], Variables["SSH_KEY"], Variables["FINGERPRINT"]) = ("saver", Lab.Ssh.KeyFile, "ssh-rsa 2048 00:11");
            var auth = new { hostname = "127.0.0.1", user = "saver", password = "secret", fingerprint = Variables["FINGERPRINT"] };
            var config = new { auth, directory_prefix = At("remote"), directory = "db", encryption_key = "a key" };
            return new { type, interval, config };
        }

        return Faults.Destinations.Sync(type, Lab.Ssh.Login(), At("remote/db"));
    }
}
