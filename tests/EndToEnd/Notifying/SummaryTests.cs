using System.Text.Json.Nodes;
using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Notifying;

public sealed class SummaryTests(Lab lab) : ModuleSandbox(lab)
{
    private readonly Receiver _server = new();

    [Fact]
    public void A_run_gives_one_summary_with_the_failures_first()
    {
        Sh("mkdir hollow");
        var controller = new { type = "ping", address = "127.0.0.1", port = Lab.FreePort() };
        var sync = new { type = "local", config = new { path = "remote" }, interval = new { frame = "DAILY" }, controller };
        Job("a", new { backup = Backup(), sync });
        Job("b", new { source_path = "./hollow", backup = Backup() });
        Job("c", new { source_path = "./missing", backup = Backup() });
        Job("d", new { disabled = true, backup = Backup() });
        Report(new { headers = new { Authorization = new { env = "HOOK" } } });
        Variables["HOOK"] = "id:a2V5==";

        Run("run").Fails("does not exist");

        var request = Assert.Single(_server.Requests);
        var json = request.Json;
        Assert.Equal("id:a2V5==", request.Headers["Authorization"]);
        Assert.StartsWith("application/json", request.Headers["Content-Type"]);
        Assert.Equal(
            ["id", "event", "severity", "title", "text", "host", "time", "operation", "job", "steps", "version"],
            json.AsObject().Select(key => key.Key));
        Assert.Equal($"summary failure run vbackup on {Environment.MachineName}: c failed", Gist(json));
        Assert.Matches(
            "^c backup failed: the source .*missing does not exist.*\nb backup done with warnings: .*\n  Warning: .*holds no files\n"
            + "a backup done: .*\na sync skipped: .* is not reachable.*\n1 step skipped.$",
            (string)json["text"]);
        Assert.Equal(["c", "b", "a", "d", "a"], json["steps"].AsArray().Select(step => (string)step["job"]));
    }

    [Fact]
    public void On_chooses_what_is_sent_and_a_run_with_nothing_due_sends_nothing()
    {
        Sh("mkdir hollow");
        Job("success", new { backup = Backup() });
        Job("warning", new { source_path = "./hollow", allow_empty = false, backup = Backup() });
        Job("failure", new { source_path = "./missing", backup = Backup() });
        string[] choices = ["always", "warning", "failure", null];
        Write("reporting.json", choices.Select(on => new { type = "webhook", url = $"{_server.Url}/{on ?? "default"}", on, timeout = 60 }));

        Array.ForEach(["success", "success", "warning", "failure"], job => Run($"run -n {job}"));

        var heard = _server.Requests.GroupBy(
            request => request.Path,
            (path, requests) => $"{path}: {string.Join(' ', requests.Select(request => request.Json["severity"]))}");
        Assert.Equal(
            ["/always: success warning failure", "/default: warning failure", "/failure: failure", "/warning: warning failure"],
            heard.Order());
    }

    [Fact]
    public void What_goes_wrong_outside_a_backup_is_told_too()
    {
        Job("app", new { backup = Backup() });
        Run("run").Succeeds();
        Report();

        Overwrite("save/app -name '*.zst'");
        Run("verify").Fails("is damaged");
        Write("config.json", new { save_dir = "save", tmp_dir = "tmp", config_dir = "." });
        Sh("mv volumes elsewhere");
        Run("run").Fails("the folder of job files is missing");

        Assert.Collection(
            _server.Requests,
            verify => Assert.EndsWith("verify of app failed", (string)verify.Json["title"]),
            run => Assert.Contains("the folder of job files is missing", (string)run.Json["text"]));
    }

    [Theory]
    [InlineData("TERM", "app backup cancelled: interrupted")]
    [InlineData("KILL", "app backup cancelled: killed")]
    public void A_run_that_is_ended_is_a_failure(string signal, string text)
    {
        Job("app", new { backup = Backup() });
        Report();
        using var run = StartAndStallInTar("run");

        run.Signal(signal);

        var json = _server.Await(1)[0].Json;
        Assert.Equal("failure", (string)json["severity"]);
        Assert.Contains(text, (string)json["text"]);
    }

    [Fact]
    public void A_power_cut_is_reported_by_whichever_command_comes_next_even_if_the_secret_takes_a_second_try()
    {
        Job("app", new { backup = Backup() });
        Report(new { url = new { command = $"test -e asked || {{ touch asked; exit 1; }}; echo {_server.Url}" } });
        using var run = StartAndStallInTar("run");
        run.CutPower();
        run.Wait();

        Run("history").Succeeds();

        Assert.Contains("app backup cancelled: killed", (string)Assert.Single(_server.Requests).Json["text"]);
    }

    [Fact]
    public void A_recovery_that_keeps_failing_is_not_reported_by_commands_that_only_look()
    {
        Job("app", new { backup = Backup() });
        Write("save/.module_data/app/containers.json", """{ "format": 99 }""");
        Report();

        Run("status").Fails("Upgrade vbackup");
        Run("history").Fails("Upgrade vbackup");
        Assert.Empty(_server.Requests);

        Run("recover").Fails("Upgrade vbackup");
        Assert.Contains("app recover failed", (string)Assert.Single(_server.Requests).Json["text"]);
    }

    [Fact]
    public void A_server_that_hangs_holds_neither_a_backup_nor_the_lock()
    {
        Job("app", new { backup = Backup(amount: 2) });
        Write("reporting.json", new { type = "healthchecks", url = _server.Url, timeout = 300 });
        _server.Answer = _ => (0, "");

        using var waiting = Start("run");
        waiting.Says("backup  done");
        _server.Await(1);
        Run("run --force --wait --no-reporting").Succeeds("backup  done");

        Assert.False(waiting.HasExited);
        waiting.Kill();
        Report(new { on = "always", timeout = 1 });
        Run("run --force").Succeeds("webhook reports were not delivered: it did not answer within 1 s");
    }

    [Fact]
    public void A_server_that_is_starting_gets_the_same_message_again()
    {
        Job("app", new { source_path = "./missing", backup = Backup() });
        Report();
        _server.Answer = _ => (_server.Requests.Length < 2 ? 502 : 200, "");

        Assert.DoesNotContain("not delivered", Run("run").Fails("does not exist").Errors);

        Assert.Equal(3, _server.Requests.Length);
        Assert.Single(_server.Requests.DistinctBy(request => request.Body));
    }

    [Theory]
    [InlineData(302, "", "answered 302. Give the address that it redirects to")]
    [InlineData(403, "no entry to /hook/marker-path", "answered 403. Check the token or login. It says: no entry to /***/***")]
    public void A_refusal_is_no_delivery_and_is_not_tried_again(int status, string answer, string warning)
    {
        Job("app", new { backup = Backup() });
        Report(new { on = "always", url = $"{_server.Url}/hook/marker-path" });
        _server.Answer = _ => (status, answer);

        Run("run").Succeeds(warning);

        Assert.Single(_server.Requests);
    }

    [Fact]
    public void A_test_message_needs_someone_to_go_to()
    {
        Job("app", new { backup = Backup() });
        Run("validate --notify").Fails("there is nobody to notify");
        Report();

        Run("validate").Succeeds();
        Assert.Empty(_server.Requests);
        Assert.Equal("""["webhook"]""", Run("validate --notify --json").Succeeds().Json["notified"].ToJsonString());
    }

    [Fact]
    public void Logs_can_be_json()
    {
        Job("app", new { backup = Backup(config: new { encryption_key = Key }), setup = new { before = "printf 'a \"b\"\\033[0m\\n'" } });
        Job("bad", new { source_path = "./missing", backup = Backup(), colour = "red" });

        var run = Run("run --log-format json --debug").Fails("does not exist");

        var lines = run.Errors.TrimEnd().Split('\n').Select(line => JsonNode.Parse(line)).ToList();
        Assert.Empty(run.Output);
        Assert.Equal(["debug", "error", "information", "warning"], lines.Select(line => (string)line["level"]).Distinct().Order());
        Assert.All(lines, line => Assert.True((DateTimeOffset)line["time"] <= DateTimeOffset.Now));
        Assert.Equal(
            ["app done", "bad failed"],
            lines.Select(line => line["step"]).OfType<JsonNode>().Select(step => $"{step["job"]} {step["outcome"]}"));
        Assert.DoesNotContain("marker", run.Errors);
    }

    protected override void CleanUp() => _server.Dispose();

    private static string Gist(JsonNode json) => $"{json["event"]} {json["severity"]} {json["operation"]} {json["title"]}";

    private void Report(object keys = null) =>
        Write("reporting.json", Merge(new { type = "webhook", url = _server.Url, timeout = 60 }, keys));
}
