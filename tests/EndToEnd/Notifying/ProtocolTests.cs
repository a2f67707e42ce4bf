using System.Text;
using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Notifying;

/// <summary>What each service expects of a request.</summary>
public sealed class ProtocolTests(Lab lab) : ModuleSandbox(lab)
{
    private const string AwkwardName = "größe, a=\"b\" \\";

    private readonly Receiver _server = new();

    [Fact]
    public void Ntfy_gets_an_encoded_title_and_a_message_that_fits()
    {
        Enumerable.Range(0, 40).ToList().ForEach(
            number => Job($"j{number}", new { source_path = $"./{new string('ü', 100)}", backup = Backup() }));
        Job("größe", new { source_path = "./missing", backup = Backup() });
        Report(new { type = "ntfy", url = $"{_server.Url}/backups", token = "tk_1" });

        Run("run -n größe").Fails("does not exist");
        Run("run").Fails("does not exist");

        var (one, many) = (_server.Requests[0], _server.Requests[1]);
        Assert.Equal("POST /backups Bearer tk_1 4", $"{one.Method} {one.Path} {one.Headers["Authorization"]} {one.Headers["Priority"]}");
        Assert.EndsWith("größe failed", Encoding.UTF8.GetString(Convert.FromBase64String(one.Headers["Title"]["=?UTF-8?B?".Length..^2])));
        Assert.EndsWith(": 41 jobs failed", many.Headers["Title"]);
        Assert.InRange(Encoding.UTF8.GetByteCount(many.Body), 3900, 4095);
        Assert.DoesNotContain('\uFFFD', many.Body);
    }

    [Fact]
    public void Gotify_gets_its_key_in_a_header()
    {
        Job("app", new { source_path = "./missing", backup = Backup() });
        Report(new { type = "gotify", url = $"{_server.Url}/gotify/", token = "A1b2" });

        Run("run").Fails("does not exist");

        var request = Assert.Single(_server.Requests);
        Assert.Equal(
            "/gotify/message A1b2 8", $"{request.Address.PathAndQuery} {request.Headers["X-Gotify-Key"]} {request.Json["priority"]}");
        Assert.EndsWith("app failed", (string)request.Json["title"]);
    }

    [Fact]
    public void Healthchecks_times_a_run_and_stays_down_while_any_job_is_failing()
    {
        Job("good", new { backup = Backup() });
        Job("bad", new { source_path = "./later", backup = Backup() });
        Report(new { type = "healthchecks", url = $"{_server.Url}/ping/key/lab?create=1" });

        Run("run -n bad").Fails("does not exist");
        Run("run -n good").Succeeds();
        Sh("cp -r data later");
        Run("run").Succeeds();
        Run("run").Succeeds();
        Run("verify").Succeeds();
        Run("validate --notify").Succeeds();

        var pings = _server.Requests;
        Assert.Equal(
            ["/start", "/fail", "/start", "/fail", "/start", "", "", "/log"], pings.Select(ping => ping.Path["/ping/key/lab".Length..]));
        Assert.All(pings, ping => Assert.Equal("1", ping.Query["create"]));
        Assert.Equal(Guid.Parse(pings[0].Query["rid"]), Guid.Parse(pings[1].Query["rid"]));
        Assert.NotEqual(pings[1].Query["rid"], pings[2].Query["rid"]);
        Assert.Contains("bad: backup: the source", pings[3].Body);

        _server.Answer = _ => (200, "OK (not found)");
        Run("validate --notify").Fails("knows no such check");
    }

    [Fact]
    public void Uptime_kuma_gets_our_status_in_place_of_the_one_in_the_copied_address()
    {
        Job("app", new { source_path = "./later", backup = Backup() });
        Report(new { type = "uptime-kuma", url = $"{_server.Url}/api/push/abc?status=up&msg=OK&ping=" });

        Run("run").Fails("does not exist");
        Run("validate --notify").Succeeds();
        Sh("cp -r data later");
        Run("run").Succeeds();

        Assert.Equal(
            ["GET /api/push/abc down", "GET /api/push/abc down", "GET /api/push/abc up"],
            _server.Requests.Select(push => $"{push.Method} {push.Path} {push.Query["status"]}"));
        Assert.Matches(@"^app backup done: .* \d+$", $"{_server.Requests[2].Query["msg"]} {_server.Requests[2].Query["ping"]}");
    }

    [Fact]
    public void Influxdb_2_gets_its_bucket_and_token()
    {
        Job("app", new { backup = Backup() });
        Report(new { type = "influxdb", url = _server.Url, org = "my lab", bucket = "backups", token = "t0k==" });

        Run("run").Succeeds();
        Run("run").Succeeds();

        var request = Assert.Single(_server.Requests);
        Assert.Equal("/api/v2/write?org=my%20lab&bucket=backups&precision=ms", request.Address.PathAndQuery);
        Assert.Equal("Token t0k==", request.Headers["Authorization"]);
        Assert.Matches(
            @"^vbackup,host=\S+,job=app,step=backup outcome=""done"",success=1i,seconds=[\d.]+,bytes=\d+i,.* \d{13}$", request.Body);
    }

    [Fact]
    public void A_real_influxdb_1_reads_back_names_and_messages_as_they_were()
    {
        var port = Lab.FreePort();
        Write("influx.conf", $"""
            reporting-enabled = false
            reporting-disabled = true
            bind-address = "127.0.0.1:{Lab.FreePort()}"
            [meta]
            dir = "{At("influx/meta")}"
            [data]
            dir = "{At("influx/data")}"
            wal-dir = "{At("influx/wal")}"
            [http]
            bind-address = "127.0.0.1:{port}"
            auth-enabled = true
            """);
        using var influx = new Child(["influxd", "-config", At("influx.conf")]);
        Lab.AwaitPort(port, influx);
        Query("CREATE USER pi WITH PASSWORD 'p:w d' WITH ALL PRIVILEGES");
        Query("CREATE DATABASE lab");
        Job(AwkwardName, new { setup = new { before = """printf '%s\n' 'a "b", c=d' 'e\' >&2; false""" }, backup = Backup() });
        Job("app", new { backup = Backup() });
        Report(new { type = "influxdb", url = $"http://127.0.0.1:{port}", database = "lab", user = "pi", password = "p:w d" });

        var steps = Run("run --json").Fails("the before hook").Json["steps"].AsArray();

        var rows = Query("SELECT job, success, message, bytes FROM vbackup").Json["results"][0]["series"][0]["values"].AsArray();
        Assert.Equal(
            steps.Select(step => $"{((string)step["job"]).Replace('\\', '/')} {step["message"]} {step["bytes"]}".ReplaceLineEndings(" ")),
            rows.Select(row => $"{row[1]} {row[3]} {row[4]}"));
        Assert.Equal([1, 0], rows.Select(row => (int)row[2]));

        Result Query(string query) =>
            Child.Run(
                "curl", "-sSf", "-u", "pi:p:w d", $"http://127.0.0.1:{port}/query?db=lab", "--data-urlencode", $"q={query}").Succeeds();
    }

    [Theory]
    [InlineData("starttls")]
    [InlineData("tls")]
    public void Email_logs_in_over_tls_to_a_server_that_it_trusts(string security)
    {
        Sh("openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=mail -addext subjectAltName=IP:127.0.0.1 -keyout key -out cert");
        using var smtp = new SmtpServer(security, At("cert"), At("key"), Key);
        Job("größe", new { source_path = "./missing", backup = Backup() });
        var keys = Merge(Mail(smtp), new { security, user = "pi", password = Key });
        Write("reporting.json", keys);
        Run("validate --notify").Fails("no secure connection to 127.0.0.1");

        Variables["SSL_CERT_FILE"] = At("cert");
        Run("run").Fails("does not exist");

        var mail = Assert.Single(smtp.Await(1));
        Assert.Equal("pi@example.org true true", $"{mail["from"]} {mail["encrypted"]} {mail["authenticated"]}");
        Assert.Equal(["me@example.org", "you@example.org"], mail["to"].AsArray().Select(address => (string)address));
        Assert.EndsWith(": größe failed", (string)mail["subject"]);
        Assert.StartsWith("größe backup failed: the source", (string)mail["text"]);

        keys["password"] = "wrong";
        Write("reporting.json", keys);
        Run("validate --notify").Fails("refused the login");
    }

    [Fact]
    public void Email_does_not_fall_back_to_plain_text()
    {
        using var smtp = new SmtpServer("none");
        Report(Mail(smtp));

        Run("validate --notify").Fails("STARTTLS");

        Assert.Empty(smtp.Mails);
    }

    [Theory]
    [InlineData("""{ "type": "webhook", "url": "ftp://marker" }""", "url must begin with http")]
    [InlineData("""{ "type": "webhook", "url": "http://127.0.0.1", "on": "never" }""", "one of \"always\", \"warning\", \"failure\"")]
    [InlineData("""{ "type": "webhook", "url": "http://127.0.0.1", "headers": { "a b": "c" } }""", "is no header")]
    [InlineData("""{ "type": "ntfy", "url": "https://ntfy.example/" }""", "must end in the topic")]
    [InlineData("""{ "type": "influxdb", "url": "http://127.0.0.1" }""", "give either \"database\"")]
    [InlineData("""{ "type": "email", "host": "mail.example", "from": "pi", "to": "me@example.org" }""", "not one e-mail address")]
    [InlineData(
        """
        { "type": "email", "security": "none", "user": "u", "password": "p",
          "host": "mail.example", "from": "a@b.example", "to": "a@b.example" }
        """,
        "in the clear")]
    public void A_mistake_in_the_keys_is_named(string reporter, string message)
    {
        Write("reporting.json", reporter);

        Assert.DoesNotContain("marker", Run("validate").Fails("reporting.json:1", message).Text);
    }

    protected override void CleanUp() => _server.Dispose();

    private static object Mail(SmtpServer smtp) => new
    {
        type = "email",
        host = "127.0.0.1",
        port = smtp.Port,
        from = "Pi <pi@example.org>",
        to = (string[])["me@example.org", "you@example.org"],
        timeout = 60,
    };

    private void Report(object keys) => Write("reporting.json", Merge(new { timeout = 60 }, keys));
}
