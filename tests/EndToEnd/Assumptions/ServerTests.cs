using System.Net;
using System.Text;
using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Assumptions;

/// <summary>Where rsync, SSH.NET, the S3 library and MQTTnet do otherwise than one would think.</summary>
public sealed class ServerTests(Lab lab) : ModuleSandbox(lab)
{
    [Fact]
    public void Sftp_replaces_and_deletes_a_link_and_not_what_it_leads_to()
    {
        Define("sftp", new { host = Lab.Ssh.Login(), remote_path = At("remote") });
        Run("sync").Succeeds();
        Sh("""
            mkdir elsewhere; echo foreign | tee elsewhere/a > elsewhere/b
            ln -sf $PWD/elsewhere/a remote/a.txt; ln -sf $PWD/elsewhere/b remote/sub/b.txt; rm data/sub/b.txt
            """);
        var foreign = Tree("elsewhere");

        Run("sync --force").Succeeds("1 deleted");

        Assert.Equal(foreign, Tree("elsewhere"));
        Assert.Equal("", Sh("find remote -type l"));
        Run("verify").Succeeds();
    }

    [Fact]
    public void A_missing_key_file_is_named_by_sftp_as_by_rsync()
    {
        Define("sftp", new { host = Merge(Lab.Ssh.Login(), new { ssh_key = "", ssh_key_file = "./gone" }), remote_path = At("remote") });

        Run("sync").Fails("the ssh_key_file", "Correct the path");
    }

    [Fact]
    public void A_q_among_short_flags_does_not_silence_what_rsync_finds()
    {
        Define("rsync-ssh", new { host = Lab.Ssh.Login(), path_prefix = Root, dirname = "remote", additional_args = "-zq" });
        Run("sync").Succeeds();
        Sh("rm remote/a.txt");

        Run("verify").Fails("a.txt");
    }

    [Fact]
    public void A_server_whose_rsync_cannot_create_folders_says_so()
    {
        Write("old-rsync", """case "$*" in *--mkpath*) echo 'rsync: --mkpath: unknown option' >&2; exit 1;; esac; exec rsync "$@" """);
        var remote_rsync = $"sh {At("old-rsync")}";
        Define("rsync-ssh", new { host = Lab.Ssh.Login(), path_prefix = At("x/y/z"), dirname = "app", remote_rsync });

        Run("sync").Fails("Create it on the server");
    }

    [Fact]
    public void An_etag_need_not_be_an_md5_and_an_object_may_be_empty()
    {
        var changed = 0;
        using var relay = new Relay(new IPEndPoint(IPAddress.Loopback, Lab.S3.Port))
        {
            EditAnswer = answer =>
            {
                if (Encoding.Latin1.GetString(answer.Span).IndexOf("etag: \"", StringComparison.OrdinalIgnoreCase) is >= 0 and var start)
                {
                    answer.Span.Slice(start + "etag: \"".Length, 8).Fill((byte)'0');
                    changed++;
                }
            },
        };
        Sh("touch data/empty");
        Define("s3", ToS3(Lab.S3.NewBucket(), relay.Port));

        Run("sync").Succeeds();
        Run("restore -n app --yes --restore-to out").Succeeds();

        Assert.NotEqual(0, changed);
        Assert.Equal(Tree("data"), Tree("out"));
    }

    [Fact]
    public void A_large_object_takes_under_a_thousand_parts()
    {
        Sh("rm -r data/*; truncate -s 20G data/large");
        var bucket = Lab.S3.NewBucket();
        Define("s3", ToS3(bucket, Lab.S3.Port));
        using var sync = Start("sync");

        Eventually.Holds(() => sync.HasExited || Element(Parts(), "Size") != "", () => sync.Errors);

        Assert.InRange((20L << 30) / long.Parse(Element(Parts(), "Size")), 1, 999);

        string Parts() => Element(Lab.S3.Request($"{bucket}?uploads"), "UploadId") is { Length: > 0 } id
            ? Lab.S3.Request($"{bucket}/large?uploadId={id}")
            : "";

        static string Element(string xml, string name) => xml.Split($"<{name}>").ElementAtOrDefault(1)?.Split('<')[0] ?? "";
    }

    [Fact]
    public void Tls_sends_the_intermediate_certificate_along_and_a_key_that_does_not_match_is_named()
    {
        Sh("""
            request="openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes"
            new() { name=$1; shift; $request -subj /CN=$name -keyout $name.key -out $name.pem "$@"; }
            new root; new middle -CA root.pem -CAkey root.key
            new leaf -CA middle.pem -CAkey middle.key -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE
            cat leaf.pem middle.pem > chain.pem
            """);
        var (own, strict) = (Lab.FreePort(), Lab.FreePort());
        using var broker = new Broker(moreConfig: $"listener {strict} 127.0.0.1\nrequire_certificate true\n"
            + $"cafile {At("root.pem")}\ncertfile {At("chain.pem")}\nkeyfile {At("leaf.key")}");

        Configure("root.key");
        Run("serve").Fails("does not match");
        Run("validate --connect").Fails("does not match");

        Configure("leaf.key");
        Run("validate --connect").Succeeds("ok: broker");
        using var service = Start("serve");
        Lab.AwaitPort(own, service);
        Sh($"mosquitto_pub -h 127.0.0.1 -p {own} --cafile root.pem -t test -m hello");

        void Configure(string key_file) => Write("service.json", new
        {
            broker = new { listen = $"127.0.0.1:{own}", cert_file = "chain.pem", key_file },
            mqtt = new { auth = new { host = "127.0.0.1", port = strict, ca_file = "root.pem", cert_file = "chain.pem", key_file } },
        });
    }

    private static object ToS3(string bucket, int port) =>
        new { endpoint = $"http://127.0.0.1:{port}", bucket, access_key = "lab", secret_key = S3Server.SecretKey };

    private void Define(string type, object config) => Job("app", new { sync = new { type, config, interval = new { frame = "DAILY" } } });
}
