using System.Net;
using System.Net.Sockets;
using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Faults;

public sealed class StallTests(Lab lab) : ModuleSandbox(lab)
{
    /// <summary>In one test, side by side, because each waits a minute or two for its time limit.</summary>
    [Fact]
    public void A_link_that_stalls_ends_by_itself_and_is_tried_again_and_an_engine_that_does_not_answer_is_asked_again()
    {
        Sh("head -c 7M /dev/urandom > data/large");
        var relays = Destinations.OverSsh.Append("s3").ToDictionary(type => type, type => new StallingRelay(
            new IPEndPoint(IPAddress.Loopback, type == "s3" ? Lab.S3.Port : Lab.Ssh.Port), (sent, _) => sent > 1_000_000));
        foreach (var (type, relay) in relays)
        {
            Install(type, new
            {
                sync = type == "s3" ? ToS3(relay.Port) : Destinations.Sync(type, Lab.Ssh.Login(port: relay.Port), At($"{type}/remote"), 1),
            });
        }

        var container = Lab.Docker.Start("app", ":", "--stop-timeout", "1");
        using var engine = new StallingRelay(
            new UnixDomainSocketEndPoint(Lab.Docker.Address["unix://".Length..]), (_, request) => request.AsSpan().IndexOf("/stop"u8) >= 0,
            stallsOnlyAnswers: true);
        Variables["DOCKER_HOST"] = $"tcp://127.0.0.1:{engine.Port}";
        Install("docker", new { backup = Backup(), setup = new { containers = container } });

        var runs = relays.Keys.Append("docker").ToDictionary(name => name, name => Start($"run -c {name}/config.json"));

        runs["docker"].Wait().Succeeds("no answer within", $"{container} down");
        Assert.Equal("running", Lab.Docker.State(container));
        Assert.All(relays, relay =>
        {
            using var run = runs[relay.Key];
            run.Wait().Succeeds("attempt 1 of 2 failed");
            Assert.True(relay.Value.HasStalled);
            Run($"restore -c {relay.Key}/config.json -n app --yes --restore-to {relay.Key}/out").Succeeds();
            Assert.Equal(Contents("data"), Contents($"{relay.Key}/out"));
            relay.Value.Dispose();
        });
    }

    private object ToS3(int port) => new
    {
        type = "s3",
        retries = 1,
        retry_delay = 0,
        interval = new { frame = "DAILY" },
        config = new { endpoint = $"http://127.0.0.1:{port}", bucket = Lab.S3.NewBucket(), access_key = "lab", secret_key = "secret" },
    };

    private void Install(string folder, object keys)
    {
        Write($"{folder}/config.json", new { save_dir = "save", tmp_dir = At("tmp") });
        Write($"{folder}/volumes/app.json", Merge(new { name = "app", source_path = At("data") }, keys));
    }
}
