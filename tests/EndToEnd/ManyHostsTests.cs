using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd;

/// <summary>Machines that share one server. Each is this sandbox under another host name.</summary>
public sealed class ManyHostsTests : Sandbox
{
    private readonly SshServer _server = new();

    [Theory]
    [InlineData("rsync", "rsync-ssh")]
    [InlineData("borg", "borg")]
    [InlineData("sftp", "sftp")]
    public void With_a_restricted_key_each_host_has_its_own_copy_and_staging_restores_that_of_production(string use, string type)
    {
        var backups = At("server");
        Sh("mkdir -p server/production server/staging");
        Authorize($"keygen --for {use} --path {backups} --key-file key");
        var host = Login("key");
        object config = use switch
        {
            "rsync" => new { host, path_prefix = "%h", dirname = "db" },
            "borg" => new { host, directory = $"{backups}/%h/db", keep = new { daily = 7 } },
            _ => new { host, remote_path = "%h/db" },
        };
        foreach (var name in new[] { "production", "staging" })
        {
            Write($"{name}.json", new { save_dir = $"save-{name}" });
            Job("db", new { backup = use == "borg" ? null : Backup(), sync = new { type, config, interval = Frame("DAILY") } });
            As(name, "run").Succeeds();
            Write("data/a.txt", name);
            As(name, "run --force").Succeeds();
        }

        Assert.True(Exists("server/production/db") && Exists("server/staging/db"));
        As("staging", "backups --source-host production").Succeeds("sync");
        As("staging", "restore -n db --yes --source-host production").Succeeds();
        Assert.Equal("production", Read("data/a.txt"));
        As("staging", "restore -n db --yes --from sync").Succeeds();
        Assert.Equal("staging", Read("data/a.txt"));

        As("staging", "restore -n db --yes --source-host nobody").Fails("nobody");
        As("staging", "restore -n db --yes --source-host ../production").Exits(1, "is not a host's name");
        As("staging", "restore -n db --yes --source-host production --from backup").Exits(1, "--from sync");
        Try($"ssh -F /dev/null -oUserKnownHostsFile=known -oStrictHostKeyChecking=no -i key "
            + $"-p {_server.Port} root@127.0.0.1 touch {At("ran")}");
        Assert.False(Exists("ran"));
        Assert.True(Exists("known"));
    }

    [Theory]
    [InlineData("rsync", "rsync-ssh", "dirname")]
    [InlineData("sftp", "sftp", "remote_path")]
    public void A_read_only_key_restores_but_cannot_send(string use, string type, string key)
    {
        Sh("mkdir server");
        Authorize($"keygen --for {use} --path {At("server")} --key-file key");
        var config = new Dictionary<string, object> { ["host"] = Login("key"), [key] = "db" };
        Job("db", new { backup = Backup(), sync = new { type, config, interval = Frame("DAILY"), retries = 0 } });
        Run("run").Succeeds();
        Run("run --force").Succeeds();
        var (secret, copy) = (Read("key"), Contents("server"));

        Authorize($"keygen --for {use} --path {At("server")} --key-file key --read-only");

        Run("restore -n db --yes --from sync --restore-to out").Succeeds();
        Run("run --force").Fails("db  sync    failed", use == "rsync" ? "read-only" : "denied");
        Assert.Equal((secret, copy, Contents("data")), (Read("key"), Contents("server"), Contents("out")));
    }

    [Fact]
    public void Without_the_placeholder_only_restic_can_tell_hosts_apart()
    {
        var restic = new { repository = At("shared"), encryption_key = "k", keep = new { daily = 7 } };
        Job("db", new { sync = new { type = "restic", config = restic, interval = Frame("DAILY") } });
        Job("plain", new { sync = new { type = "local", config = new { path = "100%%h" }, interval = Frame("DAILY") } });
        Sh("mkdir 100%h");
        foreach (var name in new[] { "production", "staging" })
        {
            Write($"{name}.json", new { save_dir = $"save-{name}" });
            Write("data/a.txt", name);
            As(name, name == "staging" ? "run -n db" : "run").Succeeds();
        }

        As("staging", "restore -n plain --yes --source-host production").Fails("100%h", "have no %h");
        As("staging", "restore -n db --yes --source-host production").Succeeds();
        Assert.Equal("production", Read("data/a.txt"));
    }

    [Fact]
    public void Keygen_needs_no_flags_and_a_dry_run_makes_no_key()
    {
        Run("keygen --dry-run").Succeeds("Create the key");
        Assert.False(Exists("home/.ssh"));

        Assert.StartsWith("restrict,command=\"rrsync backups\" ssh-ed25519 ", Run("keygen").Succeeds().Output);
        Assert.Equal("700\n600", Sh("stat -c %a home/.ssh home/.ssh/vbackup_ed25519"));
        As("web", "keygen --for borg --path '/srv/my backups/%h'").Succeeds("Kept the key", "--restrict-to-path '/srv/my backups/web'");
        Run("keygen --path 'a\" b'").Exits(1, "quote");
    }

    protected override void CleanUp() => _server.Dispose();

    private void Authorize(string keygen) => File.WriteAllText($"{_server.KeyFile}.pub", Run(keygen).Succeeds().Output);

    private object Login(string key) =>
        new { hostname = "127.0.0.1", port = _server.Port, user = "root", ssh_key_file = key, host_key = _server.HostKey };

    private Result As(string host, string arguments) =>
        Try($"unshare --uts sh -c 'echo {host} > /proc/sys/kernel/hostname; exec \"$@\"' sh '{Executable}' {arguments} -c {host}.json");
}
