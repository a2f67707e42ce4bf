using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Web;

/// <summary>The command line, the API and MQTT give a job the same status.</summary>
public sealed class JobStatusTests(Lab lab) : WebSandbox(lab)
{
    [Fact]
    public void The_service_keeps_why_it_skips_a_sync_and_tells_strangers_no_address()
    {
        var away = new { type = "ping", address = "127.0.0.1", port = Lab.FreePort(), timeout = 1 };
        Job("app", new { sync = LocalSync(away) });
        ServeWeb(NoPassword, new { check_every = "1m" });
        Bearer = BearerOf(GeneratedPassword);

        AwaitEverywhere("app", "pending", "is not reachable");

        Assert.Contains("its device cannot be used", Send("GET /api/jobs/app").Body);
        Assert.DoesNotContain("127.0.0.1", Send("GET /api/jobs/app").Body);
    }

    [Fact]
    public void A_full_disk_is_a_warning_for_a_store_at_once_and_for_a_copy_with_its_next_sync()
    {
        Sh("mkdir disk; mount -t tmpfs -o size=1m tmpfs disk");
        try
        {
            Job("stored", new { backup_path = "disk/store", backup = Backup() });
            Job("copied", new { sync = new { type = "local", config = new { path = "disk/copy" }, interval = new { frame = "DAILY" } } });
            Run("run").Succeeds();
            Sh("head -c 950000 /dev/zero > disk/filler");
            ServeWeb();

            AwaitEverywhere("stored", "warning", "is too full");
            AwaitEverywhere("copied", "good", "");
            Sh("rm volumes/stored.json");
            Eventually.Holds(() => Get("/").Body.Contains("<h1>A disk is full"), () => Get("/api/jobs").Body);
            Run("run --force").Succeeds("is too full");
            AwaitEverywhere("copied", "warning", "is too full");
        }
        finally
        {
            Sh("umount --lazy disk");
        }
    }

    [Fact]
    public void A_warning_about_a_shared_file_is_a_problem_and_one_about_a_job_is_its_status()
    {
        Write("timeframes.json", new { DAILY = new { interval = "1d", flavour = "mint" } });
        Job("app", new { backup = Backup() });
        Run("run").Succeeds();
        ServeWeb();

        var overview = Get("/api/jobs").Json;
        Assert.Equal("warning good", $"{overview["status"]} {overview["jobs"][0]["status"]}");
        Assert.Contains("flavour", (string)Assert.Single(overview["problems"].AsArray()));

        Job("app", new { colour = "blue", backup = Backup() });
        AwaitEverywhere("app", "warning", "colour");
    }

    [Fact]
    public void A_new_user_without_a_folder_of_jobs_is_welcomed_but_a_folder_that_was_lost_is_an_error()
    {
        Sh("rmdir volumes");
        var service = ServeWeb(keys: new { check_every = "1m" });
        Assert.Equal("No jobs yet", Summary());
        Assert.Empty(Get("/api/jobs").Json["problems"].AsArray());

        Job("app", new { backup = Backup() });
        Assert.Equal("done", (string)AwaitEnd(Post("/api/requests", new { operation = "run" }))["outcome"]);
        Assert.DoesNotContain("missing", service.Errors);
        Sh("rm -r volumes");
        Restart(service);

        Assert.Equal("The config cannot be read", Summary());

        string Summary() => (string)Get("/api/jobs").Json["summary"];
    }

    [Fact]
    public void The_history_is_searched_by_date_outcome_and_step()
    {
        Sh("mkdir empty");
        Job("app", new { source_path = "./empty", backup = Backup(), sync = LocalSync(controller: null) });
        Run("backup").Succeeds("holds no files");
        Write("empty/file", "text");
        var started = (DateTimeOffset)Run("run --force --json").Succeeds().Json["steps"][1]["started"];
        ServeWeb();

        Assert.Equal("backup done_with_warnings", Found("Warning"));
        Assert.Equal("", Found("failed"));
        Assert.Equal("sync done", Found("sync"));
        Assert.StartsWith("sync done", Found($"{started.UtcDateTime:yyyy-MM-dd HH:mm}"));
        Assert.Equal("", Found("1999-01-01"));

        string Found(string words) => string.Join(
            ", ",
            Get($"/api/jobs/app/history?search={Uri.EscapeDataString(words)}").Json["steps"].AsArray()
                .Select(step => $"{step["step"]} {step["outcome"]}"));
    }

    private void AwaitEverywhere(string job, string status, string reason)
    {
        var state = Wire.AwaitJson(
            $"{Base}/{job}/state", state => (string)state["status"] == status && ((string)state["reason"]).Contains(reason));
        Assert.All(
            [Get($"/api/jobs/{job}").Json, Run($"status -n {job} --json").Json["jobs"][0]],
            other => Assert.Equal($"{status}: {state["reason"]}", $"{other["status"]}: {other["reason"]}"));
    }
}
