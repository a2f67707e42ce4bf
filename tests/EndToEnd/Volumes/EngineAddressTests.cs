using System.Net;
using System.Net.Sockets;
using System.Text;
using System.Text.RegularExpressions;
using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Volumes;

public sealed partial class EngineAddressTests(Lab lab, TwoEngines engines) : EngineSandbox(lab, engines)
{
    [Fact]
    public void An_ssh_engine_is_used_only_with_a_known_host_key()
    {
        Volume("there", engine: Far);
        var trust = $"vbackup trust 127.0.0.1 --port {Ssh.Port} --known-hosts";

        Write("known_hosts", "");
        Run("volume list -H $FAR").Fails("is not in known_hosts", trust);
        Sh($"ssh-keygen -q -t ed25519 -N '' -f other; echo \"[127.0.0.1]:{Ssh.Port} $(cat other.pub)\" > known_hosts");
        Run("volume list -H $FAR").Fails("is not the one in known_hosts", trust);
        Sh($"{trust} > known_hosts");
        Run("volume list -H $FAR").Succeeds("there");

        Run($"volume list -H ssh://root@127.0.0.1:{Lab.FreePort()}").Fails("Connection refused");
        Run("volume list -H $FAR.missing").Fails("cannot reach Docker", "docker.sock.missing");
        Run("volume list -H nas").Fails("is not the address of an engine");
        Assert.DoesNotContain("MARKER", Run("volume list -H ssh://root:MARKER@127.0.0.1:1").Fails("cannot hold a password").Text);
        Assert.Equal("", Sh("ls -A tmp"));
    }

    [Fact]
    public void A_job_backs_up_and_restores_a_volume_of_an_ssh_engine()
    {
        var folder = Volume("data", "echo kept > f", Far);
        var app = Far.Start("app", options: ["-v", "data:/d"]);
        Write("config.json", new { save_dir = "save", docker_host = Variables["FAR"], helper_image = ToolsImage.Name });
        Job("db", new { source_path = "data", setup = new { containers = "auto" }, backup = Backup() });

        Run("backup -c config.json").Succeeds($"{app} down");
        Sh($"echo lost > {folder}/f; vbackup restore -c config.json -n db --yes");

        Assert.Equal(("kept\n", "running"), (Read($"{folder}/f"), Far.State(app)));
        Assert.Matches($"data .* {app} +db", Run("volume list -c config.json").Succeeds().Output);
    }

    [Fact]
    public void Over_tls_both_sides_prove_who_they_are()
    {
        Sh("""
            key="-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2"
            for folder in certs strangers; do
                mkdir $folder; cd $folder
                openssl req -x509 $key -subj /CN=authority -keyout ca.key -out ca.pem
                leaf="openssl req -x509 $key -CA ca.pem -CAkey ca.key -addext basicConstraints=CA:FALSE"
                $leaf -subj /CN=engine -addext subjectAltName=IP:127.0.0.1 -keyout server.key -out server.pem
                $leaf -subj /CN=client -addext extendedKeyUsage=clientAuth -keyout key.pem -out cert.pem
                cd ..
            done
            mkdir anonymous; cp certs/ca.pem anonymous; cp certs/{cert,key}.pem strangers
            """);
        var (port, tree) = (Lab.FreePort(), Tree(AwkwardVolume("data")));
        var tcp = $"tcp://127.0.0.1:{port}";
        using var engine = new DockerDaemon(
            [], ["-H", tcp, "--tlsverify", $"--tlscacert={At("certs/ca.pem")}", $"--tlscert={At("certs/server.pem")}",
                $"--tlskey={At("certs/server.key")}"]);
        engine.WithTools();

        Run($"volume copy data --to '{tcp}?certs={At("certs")}' {Helper}").Succeeds("verified");
        Assert.Equal(tree, Tree(engine.MountPoint("data")));
        Try($"DOCKER_HOST={tcp} DOCKER_TLS_VERIFY=1 DOCKER_CERT_PATH=certs vbackup volume list").Succeeds("data");

        Run($"volume list -H '{tcp}?certs={At("strangers")}'").Fails("did not sign it");
        Run($"volume list -H 'tcp://localhost:{port}?certs={At("certs")}'").Fails("is for another name");
        Run($"volume list -H '{tcp}?certs={At("anonymous")}'").Fails("cert.pem");
        Run($"volume list -H '{tcp}?certs={At("none")}'").Fails("cannot use the certificates");
        Run($"volume list -H {tcp}").Fails("HTTPS");
    }

    [Theory]
    [InlineData("1.41", "1.41")]
    [InlineData("1.52", "1.52")]
    [InlineData("1.99", "1.55")]
    public void Requests_are_in_the_newest_version_that_both_sides_know(string offered, string agreed)
    {
        Volume("data", "echo x > f");
        var versions = new List<string>();
        using var front = new TcpListener(IPAddress.Loopback, 0);
        front.Start();
        _ = Task.Factory.StartNew(() => Pretend(front, offered, versions), TaskCreationOptions.LongRunning);

        Run($"volume list -H tcp://{front.LocalEndpoint}").Succeeds("data", "2 B");

        Assert.Equal([agreed], versions.Distinct());
    }

    [GeneratedRegex(@"^(\w+ )(?:/v([\d.]+))?/")]
    private static partial Regex RequestLine();

    /// <summary>Stands before the real engine, claims another version, and notes those of the requests after the ping.</summary>
    private void Pretend(TcpListener front, string version, List<string> asked)
    {
        for (var buffer = new byte[65536]; ;)
        {
            using Socket client = front.AcceptSocket(), engine = new(AddressFamily.Unix, SocketType.Stream, ProtocolType.Unspecified);
            var request = Encoding.Latin1.GetString(buffer, 0, client.Receive(buffer));
            asked.AddRange(request.Contains("_ping") ? [] : [RequestLine().Match(request).Groups[2].Value]);
            engine.Connect(new UnixDomainSocketEndPoint(Near.Address["unix://".Length..]));
            engine.Send(Encoding.Latin1.GetBytes(RequestLine().Replace(request, "$1/")));
            using var answer = new StreamReader(new NetworkStream(engine), Encoding.Latin1);
            client.Send(Encoding.Latin1.GetBytes(Regex.Replace(answer.ReadToEnd(), @"(?<=Api-Version: )\S+", version)));
        }
    }
}
