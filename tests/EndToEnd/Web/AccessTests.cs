using System.Text.RegularExpressions;
using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Web;

public sealed class AccessTests(Lab lab) : WebSandbox(lab)
{
    private static readonly object RunApp = new { operation = "run", name = "app", force = true };

    private readonly int _downloadPort = Lab.FreePort();

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void Every_route_is_closed_but_health_the_login_and_without_a_configured_password_the_statuses(bool hasPassword)
    {
        Job("app", new { backup = Backup() });
        ServeWeb(hasPassword ? null : NoPassword);
        Bearer = hasPassword ? Bearer : BearerOf(GeneratedPassword);
        string[] statuses = hasPassword
            ? []
            : ["GET /", "GET /metrics", .. "jobs jobs/{name} devices disks maintenance".Split(' ').Select(path => $"GET /api/{path}")];
        var request = AwaitEnd(Post("/api/requests", RunApp));
        Assert.All(statuses, route => Assert.Equal(200, Send(route.Replace("{name}", "app")).Status));
        var routes = RoutesInTheSource().Except(["GET /health", "GET /login", "POST /login", .. statuses]).Select(route => route
            .Replace("{name}", "app")
            .Replace("logs/{id}", "logs/latest")
            .Replace("backups/{id}", $"backups/{Points("")[0]}")
            .Replace("{id}", (string)request["id"])).ToList();
        var stranger = new Visitor(this);

        Assert.Contains("POST /api/maintenance", routes);
        Assert.All([.. routes, "GET /nothing", "GET /api/nothing", "DELETE /api/jobs/app", "GET /API/REQUESTS", "GET //api/jobs"], route =>
        {
            var body = route.StartsWith("GET", StringComparison.Ordinal) ? null : new { enabled = true };
            Assert.All([Send(route, body), Send(route, body, stranger.Cookies, stranger.FormToken)], reply =>
            {
                Assert.True(
                    reply.Status == 401 || (reply.Status == 302 && reply["Location"].StartsWith("/login", StringComparison.Ordinal)));
                Assert.DoesNotMatch(@"\bapp\b", reply.Body);
            });
        });

        // The routes are real, and it was the login that they lacked.
        Assert.False((bool)Get("/api/maintenance").Json["enabled"]);
        Assert.All(routes, route => Assert.DoesNotContain(Send(route, null, Bearer).Status, (int[])[401, 404, 405, 500]));
        Assert.Equal("{\"status\":\"ok\"}\n", Send("GET /health").Body);
    }

    [Theory]
    [InlineData("""{ "listen": "0.0.0.0:8420" }""", "Add \"password\"")]
    [InlineData("""{ "listen": "[::]:8420", "password": "" }""", "the password is empty")]
    [InlineData("""{ "token": "a token" }""", "Add \"password\"")]
    [InlineData("""{ "password": { "file": "missing" } }""", "does not exist")]
    [InlineData("""{ "hosts": "*" }""", "is no host name")]
    public void It_does_not_start_with_less_protection_than_it_seems_to_have(string web, string message)
    {
        Write("service.json", $$"""{ "web": {{web}} }""");

        Assert.Contains("service.json:1", Try($"exec timeout 60 unshare --net '{Executable}' serve").Fails(message).Errors);
    }

    [Fact]
    public void By_default_it_listens_on_loopback_alone_whatever_the_environment_says()
    {
        Write("service.json", """{ "web": {} }""");
        Variables["ASPNETCORE_URLS"] = Variables["Kestrel__Endpoints__Extra__Url"] = "http://127.0.0.1:5000";

        var listening = Sh($"""
            unshare --net sh -c 'ip link set lo up; "{Executable}" serve 2> log &
              until grep -q ready log; do sleep 0.1; done; ss -Hltn; kill $!; wait'
            """);

        Assert.Matches(@"^LISTEN +\d+ +\d+ +127.0.0.1:8420 [^\n]*$", listening);
    }

    [Fact]
    public void Guessing_is_limited_for_the_login_and_the_token_alike()
    {
        var service = ServeWeb();
        var visitor = new Visitor(this);

        var logins = Enumerable.Range(0, 20).AsParallel().Select(guess => visitor.LogIn($"guess {guess}").Status).ToList();
        Assert.Equal((5, 15), (logins.Count(status => status == 401), logins.Count(status => status == 429)));
        Assert.Equal(429, visitor.LogIn(Password).Status);
        Assert.All(Enumerable.Range(0, 20), _ => Get("/api/jobs"));

        var tokens = Enumerable.Range(0, 6).Select(
            guess => Send("GET /health", null, ("Authorization", $"Bearer {guess}"), ("X-Forwarded-For", $"192.0.2.{guess}"))).ToList();
        Assert.All(tokens, reply => Assert.Equal(200, reply.Status));
        Assert.Equal(429, Send("GET /api/jobs", null, Bearer).Status);
        service.Says("got a wrong password from 127.0.0.1", times: 5);
    }

    [Fact]
    public void A_login_outlasts_a_restart_but_not_a_new_password_and_leads_nowhere_else()
    {
        var service = ServeWeb();
        var visitor = new Visitor(this);

        var login = visitor.LogIn(Password, "?next=//example.org&ReturnUrl=/elsewhere");

        Assert.Equal("/", login["Location"]);
        Assert.Matches("samesite=lax; httponly", login["Set-Cookie"]);
        service.Signal("TERM");
        service.Wait();
        service = ServeWeb();
        Assert.Equal(200, Send("GET /api/jobs", null, visitor.Cookies).Status);
        Restart(service, new { password = "another", token = (string)null });
        Assert.Equal(401, Send("GET /api/jobs", null, visitor.Cookies).Status);
        Assert.Equal(401, Send("GET /api/jobs", null, Bearer).Status);
        Assert.Equal(200, Send("GET /api/jobs", null, ("Authorization", "Bearer another")).Status);
    }

    [Fact]
    public void The_open_statuses_show_outcomes_but_no_messages()
    {
        Job("app", new { backup = Backup(), setup = new { before = "false -pHOOKPW1" } });
        Write("volumes/broken.json", new { name = "broken", source_path = "./data", backup = new { type = "unknown" } });
        Run("backup -n app").Fails("HOOKPW1");
        ServeWeb(NoPassword);
        Bearer = BearerOf(GeneratedPassword);

        Assert.All(["/", "/api/jobs", "/api/jobs/app"], path =>
        {
            Assert.Contains("HOOKPW1", Get(path).Body);
            Assert.DoesNotContain("HOOKPW1", Send($"GET {path}").Body);
            Assert.Contains("Log in for the details", Send($"GET {path}").Body);
        });
        Assert.Contains("broken.json", Get("/api/jobs/broken").Body);
        Assert.DoesNotContain("broken.json", Send("GET /api/jobs/broken").Body);
        Assert.Equal("failed", (string)Send("GET /api/jobs/app").Json["status"]);
    }

    [Fact]
    public void The_generated_password_is_private_is_pointed_to_outlasts_a_restart_and_is_renewed_when_deleted()
    {
        var service = ServeWeb(NoPassword);
        var (first, visitor) = (GeneratedPassword, new Visitor(this));

        Assert.Equal("600", Sh($"stat -c %a {GeneratedPasswordFile}"));
        Assert.All(
            [service.Output + service.Errors, Send("GET /login").Body, Send("GET /api/requests").Body],
            text => Assert.True(text.Contains(At(GeneratedPasswordFile)) && !text.Contains(first), text));
        Assert.Equal(302, visitor.LogIn(first).Status);
        Restart(service, NoPassword);
        Assert.Equal((first, 200), (GeneratedPassword, StatusWith(visitor.Cookies)));

        Sh($"rm {GeneratedPasswordFile}");
        Assert.Equal((401, 401), (StatusWith(visitor.Cookies), StatusWith(BearerOf(first))));
        Assert.Equal(200, StatusWith(BearerOf(GeneratedPassword)));
    }

    [Fact]
    public void Logging_out_ends_that_session_alone_for_a_copied_cookie_and_its_download_and_also_after_a_restart()
    {
        var service = ServeWeb();
        var (leaving, staying) = (new Visitor(this), new Visitor(this));
        leaving.LogIn(Password);
        staying.LogIn(Password);
        var copied = leaving.Cookies;
        using var download = StartDownload(copied);

        Assert.Equal(302, Send("POST /logout", "", leaving.Cookies, leaving.FormToken).Status);

        Assert.Equal((401, 200), (StatusWith(copied), StatusWith(staying.Cookies)));
        AwaitEndOfDownload();
        Restart(service);
        Assert.Equal((401, 200), (StatusWith(copied), StatusWith(staying.Cookies)));
    }

    [Fact]
    public void A_changed_password_or_token_file_counts_at_once_and_the_old_password_brings_no_session_back()
    {
        Sh("echo first > password; echo old-token > token");
        ServeWeb(new { password = new { file = "password" }, token = new { file = "token" } });
        var visitor = new Visitor(this);
        visitor.LogIn("first");
        Bearer = BearerOf("old-token");
        using var download = StartDownload(Bearer);
        Assert.Equal(200, StatusWith(visitor.Cookies));

        Sh("echo second > password; echo new-token > token");
        Assert.Equal((401, 401, 200), (StatusWith(visitor.Cookies), StatusWith(Bearer), StatusWith(BearerOf("new-token"))));
        AwaitEndOfDownload();
        Assert.Equal((401, 302), (new Visitor(this).LogIn("first").Status, new Visitor(this).LogIn("second").Status));

        Sh("echo first > password");
        Assert.Equal(401, StatusWith(visitor.Cookies));
        Sh(": > password; rm token");
        Assert.Equal((401, 401), (new Visitor(this).LogIn("").Status, StatusWith(BearerOf("new-token"))));
    }

    [Fact]
    public void A_cookie_alone_presses_no_button()
    {
        Job("app", new { backup = Backup() });
        ServeWeb();
        var visitor = new Visitor(this);
        Assert.Equal(400, Send("POST /login", $"password={Uri.EscapeDataString(Password)}").Status);
        visitor.LogIn(Password);

        Assert.Equal(400, Send("POST /api/requests", RunApp, visitor.Cookies).Status);
        Assert.Equal(400, Send("POST /logout", "", visitor.Cookies).Status);
        Assert.Equal(202, Send("POST /api/requests", RunApp, visitor.Cookies, visitor.FormToken).Status);
    }

    [Fact]
    public void Without_a_password_other_sites_still_cannot_read_or_press_anything()
    {
        Job("app", new { backup = Backup() });
        ServeWeb(new { password = (string)null, token = (string)null, hosts = (string[])["nas.home.arpa", "0.0.0.0"] });

        var rebound = Send("GET /api/jobs", null, ("Host", $"evil.example:{Port}"));
        Assert.Equal(400, rebound.Status);
        Assert.Contains("Add it to \"hosts\"", rebound.Body);
        Assert.All(
            ["localhost", "NAS.home.arpa:8420", "192.0.2.7", "[::1]:1"],
            host => Assert.Equal(200, Send("GET /", null, ("Host", host)).Status));
        Assert.Equal(401, Send("POST /api/requests", RunApp, ("Origin", "https://evil.example")).Status);
        Assert.Matches(
            "^default-src 'none'; style-src 'sha256-[^ ]*'; script-src 'sha256-[^ ]*';", Send("GET /")["Content-Security-Policy"]);
    }

    [Fact]
    public void Only_the_jobs_own_intact_archives_and_logs_can_be_fetched()
    {
        Job("app", new { backup = Backup(amount: 3) });
        Job("other", new { backup = Backup() });
        Sh($"for n in 1 2 3; do '{Executable}' run --force; done");
        var (ids, archives) = (Points("-n app"), Archives("save/app"));
        Write("save/secret.log", "marker");
        Sh($"cd save/app; truncate -s -1 {archives[0]}; rm {archives[1]} .vbackup/{archives[1]}.json; ln -s ../secret.log {archives[1]}");
        ServeWeb();

        Assert.Contains($"filename={archives[2]}", Get($"/api/jobs/app/backups/{ids[0]}/download")["Content-Disposition"]);
        Assert.Equal([409, 409], ids[1..].Select(id => Send($"GET /api/jobs/app/backups/{id}/download", null, Bearer).Status));
        string[] ways =
        [
            $"app/backups/{archives[2]}/download", "app/backups/..%2Fsecret.log/download", "app/backups/%2Fetc%2Fpasswd/download",
            "app/logs/..%2F..%2F..%2Fsecret", "app/logs/../../../secret", "..%2F..%2Fsave/logs", "app%2F..%2Fother/history", "%2E%2E/logs",
        ];
        Assert.All(ways, way => Assert.Equal(404, Send($"GET /api/jobs/{way}", null, Bearer).Status));
    }

    [Fact]
    public void No_secret_is_served_or_logged()
    {
        Write("key", "marker-from-a-file");
        var setup = new { after = "cat key; echo; echo marker-literal >&2; false" };
        Job("app", new { setup, backup = Backup(config: new { encryption_key = new { file = "key" } }) });
        Job("other", new { setup, backup = Backup(config: new { encryption_key = "marker-literal" }) });
        Write("reporting.json", new { type = "ntfy", url = "marker-no-address" });
        var service = ServeWeb();
        var requests = new[] { new { operation = "run", dry_run = true }, new { operation = "run", dry_run = false } }
            .Select(body => AwaitEnd(Post("/api/requests", body)))
            .ToList();

        var served = string.Concat(
            from route in RoutesInTheSource()
            where route.StartsWith("GET", StringComparison.Ordinal) && !route.EndsWith("download", StringComparison.Ordinal)
            from request in requests
            select Get(
                route[4..].Replace("{name}", "app").Replace("logs/{id}", "logs/latest").Replace("{id}", (string)request["id"])).Body);

        Assert.Contains("sh| ***", served);
        Assert.DoesNotContain("marker", served + service.Output + service.Errors + Sh("cat save/.module_data/.web-keys/*"));
    }

    /// <summary>So that a new route is tested without anyone thinking of it.</summary>
    private static IEnumerable<string> RoutesInTheSource() =>
        from file in Directory.GetFiles(Path.Join(Repository.Root, "src/Web"), "*.cs", SearchOption.AllDirectories)
        from route in Regex.Matches(File.ReadAllText(file), """(\w+)\.Map(?!Group)(\w+)\(\s*"([^"]*)""").Select(match => match.Groups)
        select $"{route[2].Value.ToUpperInvariant()} {(route[1].Value == "api" ? "/api" : "")}{route[3]}";

    private int StatusWith((string, string) header) => Send("GET /api/requests", null, header).Status;

    /// <summary>Makes a backup and begins to download it, too slowly for that to end within a test.</summary>
    private Child StartDownload((string Name, string Value) header)
    {
        Sh("head -c 30M /dev/urandom > data/large");
        Job("app", new { backup = Backup() });
        Run("backup").Succeeds();
        Eventually.Holds(() => Send("GET /api/jobs/app", null, header).Status == 200, () => "the service does not know the job");
        var route = (string)Send("GET /api/jobs/app/backups", null, header).Json["backups"][0]["download"];
        string[] curl =
        [
            "curl", "-sf", "--noproxy", "*", "--limit-rate", "10k", "--local-port", $"{_downloadPort}",
            "-H", $"{header.Name}: {header.Value}", "-o", "part", $"{Site}/{route.TrimStart('/')}",
        ];
        var download = new Child(curl, Root);
        Eventually.Holds(() => Exists("part"), () => download.Errors);
        Assert.True(IsDownloading());
        return download;
    }

    /// <summary>Looks at the server's end of the connection, because curl goes on reading from the kernel's buffer.</summary>
    private bool IsDownloading() => Sh($"ss -Htn state established '( sport = :{Port} and dport = :{_downloadPort} )'").Length > 0;

    private void AwaitEndOfDownload() => Eventually.Holds(() => !IsDownloading(), () => "the download goes on");

    /// <summary>Keeps cookies and the anti-forgery token, as a browser would.</summary>
    private sealed class Visitor
    {
        private readonly AccessTests _test;
        private readonly List<string> _cookies = [];

        public Visitor(AccessTests test)
        {
            _test = test;
            Open("/login");
        }

        public (string, string) Cookies => ("Cookie", string.Join("; ", _cookies));

        public (string, string) FormToken { get; private set; }

        public Reply LogIn(string password, string query = "")
        {
            var reply = _test.Send($"POST /login{query}", $"password={Uri.EscapeDataString(password)}", Cookies, FormToken);
            if (reply.Status == 302)
            {
                Keep(reply);
                Open("/");
            }

            return reply;
        }

        private void Open(string path)
        {
            var page = _test.Send($"GET {path}", null, Cookies);
            Keep(page);
            FormToken = ("RequestVerificationToken", Regex.Match(page.Body, "\"form-token\" content=\"([^\"]+)").Groups[1].Value);
        }

        private void Keep(Reply reply) => _cookies.AddRange(reply.Headers["Set-Cookie"].Select(cookie => cookie.Split(';')[0]));
    }
}
