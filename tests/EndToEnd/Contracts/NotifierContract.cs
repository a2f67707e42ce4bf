using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Contracts;

/// <summary>What every reporter that sends whole messages has to do.</summary>
public sealed class NotifierContract(Lab lab) : ModuleSandbox(lab)
{
    public static readonly string[] Types = ["email", "gotify", "healthchecks", "influxdb", "ntfy", "uptime-kuma", "webhook"];

    public static TheoryData<string> Notifiers => [.. Types];

    [Theory]
    [MemberData(nameof(Notifiers))]
    public void It_tells_a_failure_with_its_cause_keeps_its_secrets_takes_a_test_and_never_stops_a_backup(string type)
    {
        using var http = new Receiver();
        using var smtp = type == "email" ? new SmtpServer("none") : null;
        Job("good", new { backup = Backup() });
        var setup = new { before = "echo the cause is marker-key >&2; false" };
        Job("bad", new { setup, backup = Backup(config: new { encryption_key = "marker-key" }) });
        Report(http.Url, smtp?.Port);

        Run("run --dry-run").Succeeds();
        Run("run --no-reporting -n bad").Fails("the cause is");
        Run("run -n good").Succeeds();
        Assert.Empty(Heard());

        var run = Run("run --force -v").Fails("the cause is");
        _ = smtp?.Await(1);
        Assert.Matches(@"(?s)bad.*failed.*the cause is \*\*\*.*good.*done", Assert.Single(Heard()));
        Assert.DoesNotContain("marker-", run.Text);

        Run("validate --notify").Succeeds($"{type} took the test message");
        _ = smtp?.Await(2);
        Assert.Contains("This is a test", Heard()[1]);

        Report($"http://127.0.0.1:{Lab.FreePort()}", Lab.FreePort(), on: "always", timeout: 2);
        Assert.DoesNotContain("marker-", Run("run -n good --force").Succeeds("done", $"{type} reports were not delivered").Text);
        Run("validate --notify").Fails($"{type} did not take the test message: cannot reach 127.0.0.1");

        void Report(string url, int? port, string on = "failure", int timeout = 60) => Write("reporting.json", Merge(
            new { type, on, timeout },
            type switch
            {
                "email" => new { host = "127.0.0.1", port, security = "none", from = "pi@example.org", to = "me@example.org" },
                "gotify" => new { url, token = "marker-token" },
                "influxdb" => new { url, database = "lab" },
                _ => new { url = $"{url}/marker-path" },
            }));

        string[] Heard() => smtp is null
            ? [.. http.Requests.Select(request => request.Query["msg"] ?? request.Body)]
            : [.. smtp.Mails.Select(mail => (string)mail["text"])];
    }
}
