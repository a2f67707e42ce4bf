using System.Net;
using System.Net.Sockets;

namespace VBackup.Tests.Unit.Commands;

public sealed class StatusTests : StatusSandbox
{
    private static readonly object HookThatMayFail = new { before = "test ! -e fail" };

    [Fact]
    public void A_new_job_gets_its_max_age_even_if_its_file_has_an_old_date()
    {
        Job("app", new { max_age = "2d", backup = Backup() });
        Sh("touch -d '1 year ago' volumes/app.json");
        AssertStatus("pending");

        Pass(TimeSpan.FromDays(2.1));

        AssertStatus("overdue");
        Run("status").Succeeds("never (overdue)  now", "app is overdue: backup: no success yet, and max_age is 2 d");
    }

    [Fact]
    public void A_job_that_never_runs_does_not_stay_pending_for_ever()
    {
        Job("app", new { backup = Backup() });

        Pass(TimeSpan.FromDays(1.1));

        AssertStatus("warning", "backup: no success yet, although it is long due");
    }

    [Theory]
    [InlineData(true, 1)]
    [InlineData(false, 0)]
    public void A_job_whose_backup_is_off_is_not_good_although_its_sync_is_on(bool disabled, int amount)
    {
        Job("app", new { backup = Backup(), sync = Usb() });
        Run("run").Succeeds();

        Job("app", new { backup = Merge(Backup(amount: amount), new { disabled }), sync = Usb() });
        Pass(TimeSpan.FromDays(20));

        AssertStatus("disabled", "the backup is turned off");
        Run("status").Succeeds("app: the backup is turned off");

        Job("app", new { max_age = "2d", backup = Merge(Backup(amount: amount), new { disabled }), sync = Usb() });
        AssertStatus("overdue", "the backup is turned off");
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void A_sync_that_misses_its_device_names_the_cause_and_becomes_a_warning(bool hasCheckAndSuccess)
    {
        using var device = new TcpListener(IPAddress.Loopback, 0);
        device.Start();
        var controller = new { type = "ping", address = "127.0.0.1", port = ((IPEndPoint)device.LocalEndpoint).Port, timeout = 1 };
        Job("app", new { sync = Usb(new { controller, check = hasCheckAndSuccess ? new { type = "file-age" } : null }) });
        if (hasCheckAndSuccess)
        {
            Run("run").Succeeds("done");
            Pass(TimeSpan.FromDays(1));
            Sh("touch -d '1 hour' data/a.txt");
        }

        device.Stop();
        Run("run").Succeeds("is not reachable");
        AssertStatus(hasCheckAndSuccess ? "good" : "pending", hasCheckAndSuccess ? "" : "is not reachable");
        Pass(TimeSpan.FromDays(20));
        Run("run").Succeeds("is not reachable");

        AssertStatus("warning", "although it is long due; 127.0.0.1");
        Assert.Single(Run("history --json").Json["steps"].AsArray(), step => (string)step["outcome"] == "skipped");
    }

    [Fact]
    public void A_warning_about_the_jobs_file_counts_until_it_is_mended()
    {
        Job("app", new { colour = "blue", backup = Backup() });
        Run("run").Succeeds();

        AssertStatus("warning", "colour");

        Job("app", new { backup = Backup() });
        AssertStatus("good");
    }

    [Fact]
    public void A_verification_that_misses_an_archive_counts()
    {
        Job("app", new { backup = Backup(amount: 2) });
        Run("run").Succeeds();
        Pass(TimeSpan.FromDays(1));
        Run("run").Succeeds();
        File.Delete(At($"save/app/{Archives("save/app")[0]}"));

        Run("verify").Fails("is missing");

        var job = Run("status --json").Json["jobs"][0];
        Assert.Matches("^failed verify: .* until `vbackup verify -n app` passes", $"{job["status"]} {job["reason"]}");
        Run("status").Succeeds("This stands until `vbackup verify -n app` passes.");
    }

    [Theory]
    [InlineData(false, "rm -r save/app")]
    [InlineData(false, "rm save/app/*")]
    [InlineData(true, "rm save/app/*; touch save/app/notes.txt")]
    public void A_store_without_an_archive_is_a_warning_and_its_backup_is_due_whatever_the_checks_say(bool hasHook, string loss)
    {
        Job("app", new { setup = hasHook ? HookThatMayFail : null, backup = Backup(check: new { type = "file-age" }) });
        Run("run").Succeeds();

        Sh(loss);

        AssertStatus("warning", "is gone or empty");
        Assert.Matches("(?m)^app +backup +done .* now ", Run("status").Output);
        Run("run").Fails("is gone or empty", "--accept-changes");
        Assert.Equal("backup done", Outcomes("run --accept-changes"));
        AssertStatus("good");
    }

    [Theory]
    [InlineData("run --force")]
    [InlineData("sync --force")]
    public void A_sync_that_failed_in_a_forced_run_is_due_until_it_succeeds(string forced)
    {
        Job("app", new { backup = Backup(), sync = Usb(new { setup = HookThatMayFail }) });
        Run("run").Succeeds();
        Write("fail", "");
        Run(forced).Fails("the before hook");
        Sh("rm fail");

        Assert.Matches("(?m)^app +sync +failed .* now ", Run("status").Output);
        Assert.Equal("backup skipped, sync done", Outcomes("run"));
        Assert.Equal("backup skipped, sync skipped", Outcomes("run"));
        AssertStatus("good");
    }

    [Theory]
    [InlineData("before", "backup done")]
    [InlineData("after", "backup skipped")]
    public void A_backup_that_failed_in_a_forced_run_is_due_unless_its_work_was_done(string hook, string outcome)
    {
        Job("app", new { setup = new Dictionary<string, string> { [hook] = "test ! -e fail" }, backup = Backup() });
        Run("run").Succeeds();
        Write("fail", "");
        Run("run --force").Fails($"the {hook} hook");
        Sh("rm fail");

        Assert.Equal(outcome, Outcomes("run"));
    }
}
