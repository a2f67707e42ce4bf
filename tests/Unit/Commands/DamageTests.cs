namespace VBackup.Tests.Unit.Commands;

/// <summary>A damaged backup is named, and never stands in for a good one.</summary>
public sealed class DamageTests : InProcessSandbox
{
    public DamageTests() => Sh("head -c 300000 /dev/urandom > data/random");

    [Fact]
    public void A_damaged_newest_archive_shows_in_the_status_and_makes_a_backup_due()
    {
        Job("app", new { backup = Backup(amount: 2) });
        Repeat(2, "backup --force");
        Overwrite($"save/app/{Archives("save/app")[1]}");
        Run("verify").Fails("is damaged");

        Run("status").Succeeds("app verify at", "is damaged");
        Run("restore -n app --dry-run").Succeeds($"is newer than {Points("")[1]}, but is damaged");
        Assert.Equal(
            (DateTimeOffset)Run("backups --json").Json["backups"][1]["time"],
            (DateTimeOffset)Run("status --json").Json["steps"][0]["last_success"]);

        Overwrite($"save/app/{Archives("save/app")[0]}");
        Run("verify").Fails("is damaged");
        Run("run").Succeeds("backup  done");
        Run("run").Succeeds("backup  skipped");
    }

    [Fact]
    public void An_archive_that_matches_its_manifest_but_does_not_unpack_stays_damaged()
    {
        Job("app", new { backup = Backup(amount: 3) });
        Run("backup").Succeeds();
        Overwrite("save/app");
        Sh("""cd save/app; sed -i -E "s/[0-9a-f]{64}/$(sha256sum *.zst | cut -c-64)/" .vbackup/*.json""");
        Run("verify").Fails("is damaged");

        Run("backup --force").Succeeds("do not count as backups");
        Run("backup --force").Succeeds("do not count as backups");
    }

    [Fact]
    public void A_damaged_manifest_at_the_destination_keeps_no_archive_from_being_restored()
    {
        var sync = new { type = "local", config = new { path = "remote" }, interval = new { frame = "DAILY" } };
        Job("app", new { backup = Backup(), sync });
        Run("run").Succeeds();
        Overwrite("remote/.vbackup/*.zst.json");

        Run("restore -n app --yes --from sync --restore-to out").Succeeds("done with warnings", ".zst.json");

        Assert.Equal(Tree("data"), Tree("out"));
    }

    [Fact]
    public void An_archive_that_is_damaged_at_the_destination_does_not_count_toward_what_that_keeps()
    {
        var sync = new { type = "local", config = new { path = "remote" }, interval = new { frame = "DAILY" }, keep = new { daily = 3 } };
        Job("app", new { backup = Backup(), sync });
        Run("backup").Succeeds();
        Sh("cd save/app; for day in 1 2 3; do cp $(ls *.zst | tail -1) 2020-01-0${day}_03-00-00_DAILY_app_backup.tar.zst; done");
        Run("sync").Succeeds();
        Overwrite("remote/2020-01-03*");
        Run("verify --from sync").Fails("2020-01-03");

        Run("run --force").Succeeds();

        Assert.Equal(["2020-01-01", "2020-01-02", "2020-01-03"], Archives("remote")[..^1].Select(name => name[..10]));
    }
}
