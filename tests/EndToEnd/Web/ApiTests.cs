using System.Text.Json.Nodes;
using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Web;

public sealed class ApiTests(Lab lab) : WebSandbox(lab)
{
    [Fact]
    public void The_board_follows_commands_at_once_and_a_good_backup_hides_no_trouble()
    {
        var away = new { type = "ping", address = "127.0.0.1", port = Lab.FreePort(), timeout = 1 };
        Job("good", new { backup = Backup() });
        Job("rotten", new { backup = Backup() });
        Job("unsent", new { backup = Backup(), sync = LocalSync(away) });
        Job("off", new { disabled = true, backup = Backup() });
        ServeWeb();
        Assert.Equal("pending: 3 of 4 jobs are not fully backed up yet", Verdict());

        Run("run").Succeeds();
        Overwrite("save/rotten -name '*.zst'");
        Run("verify").Fails("is damaged");

        var board = Get("/api/jobs").Json;
        Assert.Equal("failed: 1 of 4 jobs needs attention", Verdict());
        Assert.Equal(
            ["status", "summary", "total", "good", "attention", "pending", "disabled", "running", "maintenance", "problems", "jobs"],
            Keys(board));
        Assert.Equal(
            [
                "name", "status", "result", "reason", "running", "last_success", "next_due", "last_proven", "overdue", "size", "duration",
                "downtime", "steps", "holds", "days",
            ],
            Keys(board["jobs"][0]));
        Assert.Equal(
            ["rotten failed verify", "unsent pending sync", "good good backup", "off disabled turned off"],
            board["jobs"].AsArray().Select(job => $"{job["name"]} {job["status"]} {((string)job["reason"]).Split(':')[0]}"));
        Assert.Equal(30, board["jobs"][2]["days"].AsArray().Count);
        Assert.Equal("done", (string)board["jobs"][2]["days"].AsArray().Last(day => day["outcome"] is not null)["outcome"]);

        Sh("cd volumes; rm rotten.json unsent.json off.json");
        Eventually.Holds(() => Verdict() == "good: Everything is backed up", Verdict);
        Sh("mv volumes elsewhere");
        Eventually.Holds(() => Verdict() == "failed: The config cannot be read", Verdict);

        string Verdict() => Get("/api/jobs").Json is var json ? $"{json["status"]}: {json["summary"]}" : "";
    }

    [Fact]
    public void A_commands_log_can_be_followed_and_searched_and_outlives_a_kill()
    {
        Job("app", new { setup = new { before = "echo nee''dle" }, backup = Backup() });
        ServeWeb();
        using var command = StartAndStallInTar("run");

        Assert.True((bool)Get("/api/jobs/app").Json["running"]);
        Assert.Contains("needle", Get("/api/jobs/app/logs/latest").Body);
        Assert.Contains("A command is at work", Get("/").Body);
        command.Kill();

        Eventually.Holds(() => Found("NEEDLE").Count == 1, () => Get("/api/jobs/app/history").Body);
        Assert.Equal("cancelled", (string)Found("needle")[0]["outcome"]);
        Assert.Contains("needle", Get($"/api/jobs/app/logs/{Found("needle")[0]["log"]}").Body);
        Assert.Empty(Found("haystack"));

        JsonArray Found(string words) => Get($"/api/jobs/app/history?search={words}").Json["steps"].AsArray();
    }

    [Fact]
    public void Cancelling_starts_the_containers_spares_the_next_request_and_drops_one_that_waits()
    {
        Variables["DOCKER_HOST"] = Lab.Docker.Address;
        var container = Lab.Docker.Start("app");
        Job("app", new { setup = new { containers = container, capture = "direct" }, backup = Backup() });
        Job("next", new { backup = Backup() });
        Job("dropped", new { backup = Backup() });
        StandIn("tar", """[ -e "$ROOT/reached" ] || { touch "$ROOT/reached"; sleep 600; }; exec "$REAL" "$@" """);
        ServeWeb();
        var running = Request("app");
        AwaitFile("reached");
        var (dropped, next) = (Request("dropped"), Request("next"));
        Assert.Equal("false", IsUp());
        Assert.Equal(
            ["running", "waiting", "waiting"], Get("/api/requests").Json["requests"].AsArray().Select(one => (string)one["state"]));

        Post($"/api/requests/{dropped["id"]}/cancel");
        Post($"/api/requests/{running["id"]}/cancel");

        Assert.Equal(
            ["done: next backup done", "cancelled: app backup cancelled", "cancelled: "],
            new[] { next, running, dropped }.Select(AwaitEnd).Select(Gist));
        Assert.Equal("true", IsUp());
        Assert.Empty(Archives("save/app").Concat(Archives("save/dropped")));
        Assert.Equal(409, Send($"POST /api/requests/{running["id"]}/cancel", null, Bearer).Status);

        JsonNode Request(string name) => Post("/api/requests", new { operation = "run", name });

        string IsUp() => Lab.Docker.Docker("inspect", "-f", "{{.State.Running}}", container);
    }

    [Fact]
    public void Maintenance_suspends_schedules_and_triggers_across_a_restart_and_what_was_missed_is_made_up_for()
    {
        Job("by-hand", new { manual = true, backup = Backup() });
        var service = ServeWeb();
        using (var command = StartAndStallInTar("run --manual"))
        {
            Wire.Send(TriggerTopic, new { operation = "run", id = "early" });
            Eventually.Holds(() => Get("/api/requests").Json["requests"].AsArray().Count == 1, () => "the trigger");
            Post("/api/maintenance", new { enabled = true });
            Write("go", "");
            Assert.Equal("refused: by-hand backup skipped", Gist(AnswerTo("early")));
        }

        Job("app", new { schedule = "0 3 * * *", backup = Backup() });
        Job("checked", new { backup = Backup() });
        var served = new { schedule = "0 3 * * *", until = "2024-01-01T00:00:00Z" };
        Write("save/.module_data/.schedules.json", new { format = 1, jobs = new { app = served } });
        Restart(service, keys: new { check_every = "1h" });

        Assert.Contains("in maintenance", (string)Ask(new { operation = "run" })["message"]);
        Assert.Equal(
            "done: by-hand backup done", Gist(AwaitEnd(Post("/api/requests", new { operation = "run", name = "by-hand", now = true }))));
        Assert.Empty(Archives("save/app").Concat(Archives("save/checked")));

        Post("/api/maintenance", new { enabled = false });
        Eventually.Holds(() => Archives("save/app").Length + Archives("save/checked").Length == 2, () => "the runs that were missed");
    }

    [Fact]
    public void Requests_can_say_no_more_than_triggers()
    {
        Job("app", new { backup = Backup() });
        ServeWeb();
        object[] bodies = [new { operation = "restore" }, new { operation = "run", accept_changes = true }, "", "[]", new { name = "app" }];

        Assert.All(bodies, body => Assert.Equal(400, Send("POST /api/requests", body, Bearer).Status));
        Assert.All(bodies, body => Assert.Equal(400, Send("POST /api/maintenance", body, Bearer).Status));
        Assert.Equal(404, Send("POST /api/requests", new { operation = "run", name = "nope" }, Bearer).Status);
        Assert.Equal(413, Send("POST /api/requests", new string('x', 100_000), Bearer, ("Expect", "100-continue")).Status);
    }

    [Fact]
    public void The_command_that_is_shown_restores_from_a_repository_and_from_a_copy()
    {
        Job("it's mine", new { backup = Backup("borg", new { keep = new { daily = 1 } }) });
        Job("app", new { backup = Backup(), sync = LocalSync(controller: null) });
        Run("run").Succeeds();
        ServeWeb();

        string[] routes = ["it's%20mine/backups", "app/backups?from=sync"];
        foreach (var (place, route) in routes.Index())
        {
            var point = Assert.Single(Get($"/api/jobs/{route}").Json["backups"].AsArray());
            Sh($"vbackup() {{ env -u VBACKUP_CONFIG '{Executable}' \"$@\"; }}; {point["restore_command"]} --restore-to out{place} --yes");
            Assert.Equal(Contents("data"), Contents($"out{place}"));
            Assert.Null(point["download"]);
        }
    }

    [Fact]
    public void Devices_and_disks_are_shown_and_looking_wakes_nothing()
    {
        var sleeper = new { type = "wol", mac = NetworkCard.Mac, Card.Broadcast, address = "127.0.0.1", port = Lab.FreePort() };
        MountSmallDisk("usb", "10M");
        Job("a", new { sync = LocalSync(MqttController(), "usb") });
        Job("b", new { sync = LocalSync(sleeper, "b") });
        ServeController();
        ServeAgent();
        ServeWeb();

        Eventually.Holds(() => Devices() == $"nas online, 127.0.0.1 port {sleeper.port} offline", Devices);
        var disk = Get("/api/disks").Json["disks"].AsArray().Single(disk => (string)disk["mount"] == At("usb"));
        Assert.Equal("10485760 10485760 a", $"{disk["size"]} {disk["free"]} {disk["jobs"][0]}");
        Get("/jobs/a/backups");
        Get("/jobs/b/backups");
        Assert.Empty(Card.Packets);
        Assert.Empty(Wire.On($"{Controller}/from/#"));

        string Devices() =>
            string.Join(", ", Get("/api/devices").Json["devices"].AsArray().Select(one => $"{one["name"]} {one["status"]}"));
    }

    [Fact]
    public void Promtool_accepts_the_metrics_and_the_rules_in_the_manual()
    {
        var device = new { type = "ping", address = "127.0.0.1", port = Broker.Port };
        Job(
            "a \"b\" \\ ü",
            new { max_age = "1d", backup = Merge(Backup(), new { drill = new { frame = "DAILY" } }), sync = LocalSync(device) });
        Job("bad", new { source_path = "./missing", backup = Backup() });
        Write("volumes/line\nbreak.json", "{");
        var size = Run("run --json").Fails("does not exist").Json["steps"].AsArray().First(step => step["bytes"] is not null)["bytes"];
        ServeWeb();

        Eventually.Holds(
            () => Get("/metrics").Body.Contains($"vbackup_device_up{{device=\"127.0.0.1 port {Broker.Port}\"}} 1\n"), () => "the device");
        Write("metrics", Get("/metrics").Body);

        Assert.Empty(Try("promtool check metrics < metrics").Succeeds().Text);
        Assert.Contains($"vbackup_step_size_bytes{{name=\"a \\\"b\\\" \\\\ ü\",step=\"backup\"}} {size}\n", Read("metrics"));
        Assert.Contains("vbackup_job_status{name=\"bad\",status=\"failed\"} 1\n", Read("metrics"));
        Assert.Contains("vbackup_job_status{name=\"line\\nbreak\",status=\"failed\"} 1\n", Read("metrics"));
        var manual = File.ReadAllText(Path.Join(Repository.Root, "docs/api.md"));
        Assert.All(Sh("grep -oP '^# TYPE vbackup_\\K\\w+' metrics").Split('\n'), name => Assert.Contains($"`{name}`", manual));
        Write("rules.yml", manual[manual.IndexOf("groups:", StringComparison.Ordinal)..].Split("```")[0]);
        Sh("promtool check rules rules.yml");
    }

    [Fact]
    public void Only_a_service_with_a_dashboard_loads_the_web_server()
    {
        NeedsFreshProcesses = true;
        Job(
            "app",
            new { setup = new { before = "grep -c 'AspNetCore\\|VBackup.Web' /proc/$PPID/maps >> loaded || true" }, backup = Backup() });

        Run("run").Succeeds();
        var service = ServeOnline();
        Ask(new { operation = "run", force = true });
        Restart(service);
        Ask(new { operation = "run", force = true });

        Assert.Matches(@"^0\n0\n[1-9]\d*\n$", Read("loaded"));
    }

    [Fact]
    public void A_port_that_is_taken_is_named()
    {
        Write("service.json", new { web = new { listen = $"127.0.0.1:{Broker.Port}" } });

        Run("serve").Fails($"the dashboard cannot listen on 127.0.0.1:{Broker.Port}: Address already in use");
    }

    private static IEnumerable<string> Keys(JsonNode node) => node.AsObject().Select(key => key.Key);
}
