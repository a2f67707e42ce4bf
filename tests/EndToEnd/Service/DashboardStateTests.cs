using System.Text.Json.Nodes;
using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Service;

public sealed class DashboardStateTests(Lab lab) : ServiceSandbox(lab)
{
    [Fact]
    public void The_state_follows_commands_and_the_clock_and_holds_no_secret()
    {
        Variables["DOCKER_HOST"] = Lab.Docker.Address;
        var setup = new { containers = Lab.Docker.Start("app") };
        var sync = LocalSync(controller: null, setup: new { before = "test ! -e fail || (echo marker-secret >&2; false)" });
        Job("app", new { max_age = "8s", setup, backup = Backup(config: new { encryption_key = "marker-secret" }), sync });
        ServeOnline();
        Wire.AwaitJson($"{Base}/app/state", state => state["last_success"] is null);

        var backup = Run("run --json").Succeeds().Json["steps"][0];

        var good = Wire.AwaitJson($"{Base}/app/state", state => (string)state["result"] == "done");
        Assert.Equal(
            ["job", "result", "reason", "last_success", "next_due", "overdue", "size", "duration", "downtime", "status"],
            good.AsObject().Select(entry => entry.Key));
        Assert.Equal(
            $"{backup["bytes"]} {backup["seconds"]} {backup["downtime"]}", $"{good["size"]} {good["duration"]} {good["downtime"]}");
        Assert.True((double)good["downtime"] > 0);
        Assert.Equal(1, Math.Round(((DateTimeOffset)good["next_due"] - (DateTimeOffset)good["last_success"]).TotalDays));
        Wire.AwaitJson($"{Base}/app/state", state => state["last_success"] is not null && (bool)state["overdue"]);

        Write("fail", "");
        Ask(new { operation = "run", force = true });
        Assert.Matches("\"result\":\"failed\",\"reason\":\"sync: .*\\*\\*\\*", Wire.Retained($"{Base}/app/state").Single());
        Assert.DoesNotContain(Wire.Lines, line => line.Contains("marker-secret", StringComparison.Ordinal));
    }

    [Fact]
    public void Home_assistant_gets_a_device_for_each_job_with_a_button_that_works_and_loses_those_of_deleted_jobs()
    {
        string[] jobs = ["my app", "my_app", "third"];
        Array.ForEach(jobs, job => Job(job, new { backup = Backup() }));
        var keys = new { mqtt = new { auth = Auth(), home_assistant = true } };
        var service = ServeOnline(keys);
        Wire.AwaitJson($"{Base}/third/state", _ => true);

        var configs = Wire.Retained("homeassistant/#").Select(line => line.Split(' ', 2)).ToList();
        Assert.Equal(3, configs.Count);
        Assert.All(configs, config => Assert.Matches("^homeassistant/device/[a-zA-Z0-9_-]+/config$", config[0]));
        var devices = configs.ConvertAll(config => JsonNode.Parse(config[1]));
        var ids = devices.SelectMany(device => device["components"].AsObject())
            .Select(entity => (string)entity.Value["unique_id"]).ToList();
        Assert.Equal(30, ids.OfType<string>().Distinct().Count());
        var first = devices.Single(device => (string)device["state_topic"] == $"{Base}/my app/state");
        Assert.Equal($"{Base}/availability vbackup", $"{first["availability_topic"]} {first["origin"]["name"]}");
        Assert.Equal(
            "binary_sensor problem", $"{first["components"]["problem"]["platform"]} {first["components"]["problem"]["device_class"]}");

        Wire.Send((string)first["components"]["run"]["command_topic"], (string)first["components"]["run"]["payload_press"]);
        Assert.Equal("done: my app backup done", Gist(AnswerTo(null)));

        Sh("rm volumes/third.json");
        Wire.Await($"{Base}/third/state (null)");
        service.Signal("TERM");
        service.Wait().Succeeds();
        Sh("rm volumes/my_app.json");
        ServeOnline(keys);
        Wire.Await($"{Base}/my_app/state (null)");
        Eventually.Holds(() => Wire.Retained("homeassistant/#").Length == 1, () => "one device");
        Assert.Single(Wire.Retained($"{Base}/+/state"));
    }
}
