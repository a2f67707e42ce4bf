using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Notifying;

public sealed class OverdueTests(Lab lab) : ServiceSandbox(lab)
{
    private readonly Receiver _server = new();

    private string[] Alerts => [.. _server.Requests.Select(request => $"{request.Json["job"]} {request.Json["event"]}")];

    [Fact]
    public void A_job_past_its_max_age_alerts_once_even_across_a_restart_and_once_more_when_it_recovers()
    {
        Job("app", new { max_age = "1h", backup = Backup() });
        Job("new", new { max_age = "1h", backup = Backup() });
        Write("save/.module_data/app/savedata.json", """{ "lastsave": { "DAILY": { "timestamp": 1700000000, "date": "" } } }""");
        Write("reporting.json", new { type = "webhook", url = _server.Url, on = "failure", timeout = 60 });
        var service = Serve();

        Assert.Contains("backup: no success since 2023-11-14 22:13", (string)_server.Await(1)[0].Json["text"]);
        service.Signal("TERM");
        service.Wait().Succeeds("app is past its max_age");

        // Its alert shows that the new service has looked at all jobs.
        Job("witness", new { max_age = "1s", backup = Backup() });
        Serve();
        _server.Await(2);
        Run("run -n app --accept-changes").Succeeds();

        _server.Await(3);
        Assert.Equal(["app overdue", "witness overdue", "app recovered"], Alerts);
    }

    [Fact]
    public void A_job_whose_file_breaks_still_alerts_and_an_outage_of_the_notifier_loses_nothing()
    {
        Job("app", new { max_age = "20s", backup = Backup() });
        Write("reporting.json", new { type = "webhook", url = _server.Url, timeout = 1 });
        _server.Answer = _ => (503, "");
        var service = Serve();
        AwaitFile("save/.module_data/.overdue.json");
        Write("volumes/app.json", "{");
        service.Says("reports are waiting to be delivered");
        service.Signal("TERM");
        service.Wait().Succeeds("reports were not delivered");

        var refused = _server.Requests.Length;
        _server.Answer = _ => (200, "");
        Serve();

        Assert.Contains(
            "app is past its max_age, and cannot run: volumes/app.json", (string)_server.Await(refused + 1)[refused].Json["text"]);
    }

    [Fact]
    public void An_alert_waits_for_a_broken_list_of_reporters_and_a_scheduled_job_that_cannot_be_read_is_reported()
    {
        Job("app", new { max_age = "1s", backup = Backup() });
        Job("typo", new { schedule = "0 3 * * *", backup = Backup("tar-zsdt") });
        Write("reporting.json", "[");
        Serve().Says("app is past its max_age");

        // Past the minute for which a broken job goes unreported.
        Thread.Sleep(TimeSpan.FromSeconds(70));
        Write("reporting.json", new { type = "webhook", url = _server.Url, timeout = 60 });

        Assert.Contains(_server.Await(2), request => ((string)request.Json["text"]).Contains("unknown type \"tar-zsdt\""));
        Assert.Equal([" broken", "app overdue"], Alerts.Order(StringComparer.Ordinal));
    }

    [Fact]
    public void The_services_runs_are_summed_up_and_idle_ticks_are_not()
    {
        Job("app", new { backup = Backup() });
        Write("reporting.json", new { type = "webhook", url = _server.Url, on = "always", timeout = 60 });
        ServeOnline(new { check_every = "1s" });
        _server.Await(1);

        Ask(new { operation = "run" });
        Ask(new { operation = "run", dry_run = true, force = true });
        Ask(new { operation = "verify" });

        Assert.Equal(["run", "verify"], _server.Await(2).Select(request => (string)request.Json["operation"]));
    }

    [Fact]
    public void An_idle_service_reports_a_command_that_was_killed_with_its_guardian()
    {
        Job("app", new { manual = true, backup = Backup() });
        Write("reporting.json", new { type = "webhook", url = _server.Url, timeout = 60 });
        Serve(new { check_every = "1s" });
        using var run = StartAndStallInTar("run --manual --wait");

        run.CutPower();

        Assert.Contains("app backup cancelled: killed", (string)_server.Await(1)[0].Json["text"]);
    }

    [Fact]
    public void A_kill_and_a_due_job_that_the_service_finds_at_the_same_time_are_each_reported_once()
    {
        Job("app", new { manual = true, backup = Backup() });
        Write("reporting.json", new { type = "webhook", url = _server.Url, timeout = 60 });
        var service = Serve(new { check_every = "1s" });
        using var run = StartAndStallInTar("run --manual --wait");

        // Stopped, so that it finds both at once.
        service.Signal("STOP");
        Job("due", new { source_path = "./missing", backup = Backup() });
        run.CutPower();
        run.Wait();
        service.Signal("CONT");

        string[] Reported() => [.. _server.Requests.SelectMany(notice => ((string)notice.Json["text"]).Split('\n')).Order()];
        Eventually.Holds(() => Reported().Length >= 2, () => string.Join('\n', Reported()));
        Assert.Equal(["app backup cancelled", "due backup failed"], Reported().Select(line => line.Split(':')[0]));
        Assert.Single(File.ReadAllLines(At("save/.module_data/due/history.jsonl")));
    }

    [Fact]
    public void A_tick_tells_of_a_backup_that_was_made_and_not_sent()
    {
        Job("app", new { backup = Backup(), sync = LocalSync(new { type = "ping", address = "127.0.0.1", port = Lab.FreePort() }) });
        Write("reporting.json", new { type = "webhook", url = _server.Url, on = "always", timeout = 60 });

        Serve(new { check_every = "1s" });

        Assert.Matches("^app backup done.*\napp sync skipped: .* is not reachable", (string)_server.Await(1)[0].Json["text"]);
    }

    [Theory]
    [InlineData("printf [ > reporting.json", "^Failed: reporting.json:1.*\napp backup failed")]
    [InlineData("sed -i s/webhook/webhok/ reporting.json", "^Failed: reporting.json:.*webhok.*\napp backup failed")]
    [InlineData("rm -r reporting.json volumes", "^Failed: .*the folder of job files is missing")]
    public void A_mishap_with_the_list_of_reporters_does_not_silence_a_running_service(string mishap, string text)
    {
        Job("app", new { source_path = "./missing", backup = Backup() });
        Write("reporting.json", new[]
        {
            new { type = "webhook", url = _server.Url, timeout = 60 },
            new { type = "ntfy", url = $"http://127.0.0.1:{Lab.FreePort()}/backups", timeout = 1 },
        });
        ServeOnline();
        Sh(mishap);

        Ask(new { operation = "run" });

        Assert.Matches(text, (string)_server.Await(1)[0].Json["text"]);
    }

    protected override void CleanUp()
    {
        base.CleanUp();
        _server.Dispose();
    }
}
