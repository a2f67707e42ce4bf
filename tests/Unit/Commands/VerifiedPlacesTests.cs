namespace VBackup.Tests.Unit.Commands;

/// <summary>Which places <c>backups</c> and <c>verify</c> look at, and for how long a failed verification counts.</summary>
public sealed class VerifiedPlacesTests : InProcessSandbox
{
    private string Status => (string)Run("status --json").Json["jobs"][0]["status"];

    [Fact]
    public void A_job_without_a_store_has_its_copy_listed()
    {
        Job("app", new { sync = Sync("usb") });
        Run("run").Succeeds();
        Assert.Equal(["mirror"], Points(""));
        Assert.Equal(["mirror"], Points("-n app"));

        Sh("rm usb/a.txt");
        Run("backups").Succeeds("(damaged)");
        Run("restore -n app --yes").Fails($"the mirror in {At("usb")} is damaged");
        Run("restore -n app --dry-run --backup mirror").Succeeds("the mirror is damaged");

        Sh("mv usb disk");
        Run("backups").Fails("Is its disk mounted?");
    }

    [Fact]
    public void A_listing_asks_for_a_device_only_when_told_to_and_names_what_it_has_left_out()
    {
        var controller = new { type = "ping", address = "127.0.0.1", port = 1, timeout = 1 };
        Job("app", new { sync = Merge(Sync("nas"), new { controller }) });

        var listing = Run("backups").Succeeds("its device may be asleep", "`vbackup backups -n app --from nas`");

        Assert.DoesNotContain("no backups", listing.Text);
        Run("backups -n app --from nas").Fails("Try again when it is available");
    }

    [Fact]
    public void From_all_takes_the_store_and_each_copy_unless_a_sync_has_that_name()
    {
        Job("app", new { backup = Backup(), sync = new[] { Sync("usb"), Sync("new") } });
        Run("backup").Succeeds();
        Assert.DoesNotContain("no backups", Run("backups --from sync").Succeeds("--from all").Text);
        Run("sync --to usb").Succeeds();

        Assert.Equal([null, "usb"], Verified("--from all"));
        Assert.Equal(2, Points("--from all").Length);

        Job("app", new { backup = Backup(), sync = Sync("all") });
        Run("sync").Succeeds();
        Assert.Equal(["all"], Verified("--from all"));

        IEnumerable<string> Verified(string from) =>
            Run($"verify --json {from}").Succeeds().Json["steps"].AsArray().Select(step => (string)step["name"]);
    }

    [Fact]
    public void An_unplugged_copy_counts_as_failed_until_a_sync_has_written_to_it()
    {
        Job("app", new { backup = Backup(), sync = new[] { Sync("usb"), Sync("nas") } });
        Run("run").Succeeds();

        VerifyUnplugged();
        Run("backup --force").Succeeds();
        Run("sync --force --to nas").Succeeds();
        Assert.Equal("failed", Status);
        Assert.Contains("until a sync to it succeeds, or", (string)Run("status --json").Json["jobs"][0]["reason"]);

        Run("sync --force --to usb").Succeeds();
        Assert.Equal("good", Status);
    }

    [Fact]
    public void Damage_stands_until_a_verification_passes_even_if_the_copy_was_unplugged_in_between()
    {
        Job("app", new { sync = Sync("usb") });
        Run("run").Succeeds();
        Sh("rm usb/a.txt");
        Run("verify").Fails("a.txt is missing");

        VerifyUnplugged();
        Run("sync --force").Succeeds();
        Assert.Equal("failed", Status);

        Run("verify").Succeeds();
        Assert.Equal("good", Status);
    }

    [Fact]
    public void A_verification_before_the_first_backup_does_not_outlast_that_backup()
    {
        Job("app", new { backup = Backup() });
        Run("verify").Fails("holds no backup of app");

        Run("run").Succeeds();

        Assert.Equal("good", Status);
    }

    [Theory]
    [InlineData("rm save/app/*")]
    [InlineData("rm -r save/app")]
    public void A_store_that_was_found_empty_makes_a_backup_due_which_the_guard_still_holds(string loss)
    {
        Job("app", new { backup = Backup() });
        Run("run").Succeeds();
        Sh(loss);

        Run("verify").Fails("is gone or empty");

        Run("run").Fails("--accept-changes");
        Run("run --accept-changes").Succeeds("backup  done");
        Assert.Equal("good", Status);
    }

    private static object Sync(string name) => new { name, type = "local", config = new { path = name }, interval = Frame("DAILY") };

    private void VerifyUnplugged()
    {
        Sh("mv usb disk");
        Run("verify --from usb").Fails("Is its disk mounted?");
        Sh("mv disk usb");
    }
}
