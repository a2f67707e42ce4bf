using System.Net;
using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd;

/// <summary>What the rclone sync has to do beyond the contract of all syncs.</summary>
public sealed class RcloneTests(Lab lab) : ModuleSandbox(lab)
{
    private RcloneServer _server;

    private RcloneServer Server => _server ??= new RcloneServer(Root);

    private IPEndPoint ServerAddress => new(IPAddress.Loopback, Server.Port);

    [Theory]
    [InlineData("s3")]
    [InlineData("sftp")]
    [InlineData("crypt")]
    public void Other_back_ends_take_new_changed_and_deleted_files_of_any_name(string type)
    {
        var settings = type switch
        {
            "s3" => $"provider = Other\nendpoint = {Lab.S3.Endpoint}\naccess_key_id = lab\nsecret_access_key = {S3Server.SecretKey}",
            "sftp" => $"host = 127.0.0.1\nport = {Lab.Ssh.Port}\nuser = root\nkey_file = {Lab.Ssh.KeyFile}",
            _ => $"remote = {At("remote")}\npassword = {RcloneServer.ObscuredPassword}",
        };
        Write("rclone.conf", $"[cloud]\ntype = {type}\n{settings}\n");
        Variables["AWS_CA_BUNDLE"] = "";
        Sh("cd data; touch empty 'a] b?#%41' $'\\xef\\xbc\\x8f' $'\\xe2\\x90\\x80'; head -c 7M /dev/urandom > large");
        Define(new { remote = $"cloud:{(type == "s3" ? Lab.S3.NewBucket() : At("remote"))}/app" });
        Run("validate --connect").Succeeds("a trial upload works");
        Run("sync").Succeeds("done  ");

        Sh("echo ONE > data/a.txt; rm -r data/sub");
        Run("sync --force").Succeeds("done  ", " 4 B sent", "1 deleted");

        Run("restore -n app --yes --restore-to out").Succeeds();
        Assert.Equal(Tree("data"), Tree("out"));
    }

    [Fact]
    public void A_server_that_ignores_case_or_refuses_a_name_loses_no_file()
    {
        Sh("mkdir remote data/SUB; echo upper > data/A.txt; echo upper > data/SUB/c.txt; touch data/refused data/FOLDER");
        _server = new RcloneServer(At("remote"), "--vfs-case-insensitive");
        Sh("mkdir -p remote/app/{refused,folder}; touch remote/app/{refused,folder}/foreign");
        DefineWebDav(keys: new { remote = "cloud:app" });

        Run("sync").Succeeds("done  ", "cannot hold these names");

        Assert.True(Exists("remote/app/refused/foreign") && Exists("remote/app/folder/foreign"));
        Run("restore -n app --yes --restore-to out").Succeeds();
        Assert.Equal(Tree("data"), Tree("out"));
    }

    [Fact]
    public void A_remote_that_cannot_be_asked_is_never_taken_for_an_empty_one()
    {
        DefineWebDav(keys: new { environment = Variable("RCLONE_LOW_LEVEL_RETRIES", "1") });
        Run("backups").Succeeds();

        Sh("sed -i 's/^user = .*/user = stranger/' rclone.conf");
        Run("backups").Fails("cannot list rclone:cloud:remote/app", "401", "Check the remote's login");
        Write("rclone.conf", RcloneServer.Config(Lab.FreePort()));
        Run("backups").Fails("connection refused");
        Write("rclone.conf", "");
        Run("backups").Fails("knows no remote of that name");
        Sh("rm rclone.conf");
        Run("backups").Fails("rclone.conf does not exist");
        Define(new { executable = "no-rclone" });
        Run("backups").Fails("Install the package rclone");
    }

    [Fact]
    public void A_question_fails_at_once_and_an_encrypted_config_opens_with_its_password()
    {
        // The remote "cloud" in this config has the type "local".
        Write("rclone.conf", "RCLONE_ENCRYPT_V0:\nU0w2vGBNhJTngRweqQTyrvVP+6CHytc1UIk+xMoZLGdoULv1H/0i0DbA9NYSATLBvlrIj4TbATc5ycczYFM=");
        Define(null);
        Run("sync").Fails("RCLONE_CONFIG_PASS");

        Define(new { environment = Variable("RCLONE_CONFIG_PASS", "config secret") });
        Assert.DoesNotContain("config secret", Run("sync --force -v").Succeeds("done  ").Text);

        Write("rclone.conf", $"[cloud]\ntype = sftp\nhost = 127.0.0.1\nport = {Lab.Ssh.Port}\nask_password = true\n");
        Run("sync --force").Fails("cannot ask");
    }

    [Fact]
    public void Rclone_shows_no_secret_answers_nobody_else_and_does_not_outlive_a_kill()
    {
        Sh("head -c 30M /dev/urandom > data/large; touch rclone.conf");
        var login = $"user={RcloneServer.User},pass={RcloneServer.ObscuredPassword}";
        Define(new { remote = $":webdav,url='http://127.0.0.1:{Server.Port}',{login}:remote/app" }, limit: "1M");

        // Without tee, rclone would die of its first message after the kill. An idle rclone writes none.
        StandIn("rclone", """exec "$REAL" "$@" 2> >(tee -p /dev/null >&2)""");
        using var sync = Start("sync -v");
        Eventually.Holds(() => Try("find remote -name '*.partial' -size +100k").Output != "" || sync.HasExited, () => sync.Errors);
        var process = Sh($"pgrep -f '^[^ ]*rclone rcd .*{At("rclone.conf")}'");
        var address = Sh($"ss -Hltnp | grep 'pid={process},' | awk '{{print $4}}'");

        Assert.StartsWith("127.0.0.1:", address);
        Assert.Equal("401", Sh($"curl -s --noproxy '*' -o /dev/null -w '%{{http_code}}' -X POST {address}/rc/noop"));
        var shown = Sh($"tr '\\0' ' ' < /proc/{process}/cmdline") + Run("list --json").Text + Run("status").Text;

        // Only the end of its input can tell rclone now, as the guardian is killed too.
        Sh($"vbackup=$(ps -o ppid= {process}); kill -STOP $vbackup; kill -KILL $(pgrep -P $vbackup -f ' guardian$') $vbackup");
        Eventually.Holds(() => Try($"grep -q rcd /proc/{process}/cmdline").ExitCode != 0, () => "rclone is still running");
        Assert.DoesNotContain(RcloneServer.ObscuredPassword, shown + sync.Output + sync.Errors + Sh("grep -rhI '' save"));
    }

    [Fact]
    public void An_upload_that_stalls_is_tried_again()
    {
        Sh("head -c 3M /dev/urandom > data/large");
        using var relay = new StallingRelay(ServerAddress, (sent, _) => sent > 1_000_000);
        DefineWebDav(relay.Port, new { environment = Variable("RCLONE_TIMEOUT", "2s") });

        Run("sync").Succeeds("done  ");

        Assert.True(relay.HasStalled);
        Assert.Equal(Contents("data"), Contents("remote/app").Split('\n', 2)[1]);
    }

    [Fact]
    public void A_link_that_keeps_dropping_fails_the_sync_and_leaves_the_old_file()
    {
        using var relay = new Relay(ServerAddress, cutAfter: _ => 1_000_000);
        DefineWebDav(relay.Port);
        Run("sync").Succeeds();
        Sh("head -c 3M /dev/urandom > data/a.txt");

        Run("sync --force").Fails("cannot write a.txt to rclone:cloud:remote/app");

        Assert.Equal("one\n", Read("remote/app/a.txt"));
    }

    [Fact]
    public void A_file_that_grows_or_shrinks_before_it_is_sent_arrives_whole()
    {
        DefineWebDav();
        var hasChanged = false;
        using var relay = new Relay(ServerAddress)
        {
            // The sources have been scanned by the time that the index is first written.
            EditAnswer = _ =>
            {
                if (!hasChanged && Exists("remote/app/.vbackup"))
                {
                    hasChanged = true;
                    Sh("echo more >> data/a.txt; : > data/sub/b.txt");
                }
            },
        };
        DefineWebDav(relay.Port);

        Run("sync").Succeeds("done with warnings", "changed while it was read");

        Assert.Equal(("one\nmore\n", ""), (Read("remote/app/a.txt"), Read("remote/app/sub/b.txt")));
    }

    [Fact]
    public void An_index_whose_replacement_was_cut_off_after_the_old_one_was_deleted_still_counts()
    {
        DefineWebDav();
        Run("sync").Succeeds();
        Sh("cd remote/app/.vbackup; mv app.mirror.json app.mirror.json.next.partial");

        Run("restore -n app --yes --restore-to out").Succeeds();
        Assert.Equal(Tree("data"), Tree("out"));

        Sh("echo new > data/new");
        Run("sync --force").Succeeds("done  ", " 4 B sent");
        Assert.Equal("app.mirror.json", Sh("ls -A remote/app/.vbackup"));
    }

    [Fact]
    public void A_remote_that_can_neither_rename_nor_hide_an_unfinished_upload_is_refused()
    {
        DefineWebDav(keys: new { environment = Variable("RCLONE_DISABLE", "Move") });

        Run("sync").Fails("cannot rename files");

        Assert.False(Exists("remote"));
    }

    [Fact]
    public void A_renewed_token_is_saved_in_the_config_file()
    {
        // This back end lets a config name both its OAuth server and its API server.
        using var google = new Receiver
        {
            Answer = request => request.Address.AbsolutePath == "/token"
                ? (200, """{"access_token":"renewed","token_type":"Bearer","refresh_token":"next","expires_in":3600}""")
                : (200, "{}"),
        };
        Write("rclone.conf", $$"""
            [cloud]
            type = google cloud storage
            client_id = lab
            token_url = {{google.Url}}/token
            endpoint = {{google.Url}}/
            token = {"access_token":"old","token_type":"Bearer","refresh_token":"first","expiry":"2020-01-01T00:00:00Z"}
            """);
        Define(new { remote = "cloud:bucket" });

        // Whatever else rclone might ask for stays on this machine.
        Variables["GCE_METADATA_HOST"] = new Uri(google.Url).Authority;
        Variables["HTTPS_PROXY"] = Variables["HTTP_PROXY"] = google.Url;

        Run("backups").Succeeds();

        Assert.Contains("\"refresh_token\":\"next\"", Read("rclone.conf"));
    }

    [Fact]
    public void Settings_of_rclone_that_vbackup_inherits_hide_no_files()
    {
        DefineWebDav();
        Variables["RCLONE_EXCLUDE"] = "*.txt";
        Variables["RCLONE_DRY_RUN"] = "true";

        Run("sync").Succeeds("done  ");

        Assert.Equal("one\n", Read("remote/app/a.txt"));
    }

    protected override void CleanUp() => _server?.Dispose();

    private static object[] Variable(string name, string value) => [new { name, value }];

    private void DefineWebDav(int? port = null, object keys = null)
    {
        Write("rclone.conf", RcloneServer.Config(port ?? Server.Port));
        Define(keys);
    }

    private void Define(object keys, string limit = null) => Job("app", new
    {
        sync = new
        {
            type = "rclone",
            config = Merge(new { remote = "cloud:remote/app", config_file = "rclone.conf" }, keys),
            interval = new { frame = "DAILY" },
            retries = 0,
            bandwidth_limit = limit,
        },
    });
}
