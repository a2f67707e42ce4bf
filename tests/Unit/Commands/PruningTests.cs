namespace VBackup.Tests.Unit.Commands;

public sealed class PruningTests : InProcessSandbox
{
    [Fact]
    public void Only_this_jobs_own_archives_of_the_frame_are_pruned()
    {
        Write("timeframes.json", new { DAILY = new { interval = 86400 }, X_DAILY = new { interval = 86400 } });
        Job("db", new { backup_path = "store", backup = Backup() });
        Job("app_db", new { backup_path = "store", backup = Backup() });
        Run("backup").Succeeds();
        string[] foreign =
        [
            "2020-01-01_00-00-00_DAILY_app_db_backup.tar.zst", "2020-01-01_00-00-00_DAILY_db_backup.tar.zst.keep",
            "2020-01-01_00-00-00_X_DAILY_db_backup.tar.zst",
            "copy_DAILY_db_backup.tar.zst",
            .. Archives("store").Where(name => name.Contains("app_db")),
        ];
        Sh($"cd store; touch {string.Join(' ', foreign)} 2020-01-01_00-00-00_DAILY_db_backup.tar.zst");

        Run("backup -n db --force").Succeeds("2 pruned");

        Assert.Subset(Archives("store").ToHashSet(), foreign.ToHashSet());
        Assert.Single(Archives("store").Except(foreign));
        Assert.DoesNotContain("app_db", Run("backups -n db --json").Succeeds().Output);
    }

    [Fact]
    public void A_lowered_amount_keeps_the_newest_by_recorded_time_and_a_dry_run_says_which_go()
    {
        Job("app", new { backup = Backup(amount: 10) });
        Repeat(4, "backup --force");
        var earlier = Archives("save/app");
        Assert.Equal(4, earlier.Length);
        Sh($"touch save/app/{earlier[0]}");
        Job("app", new { backup = Backup(amount: 2) });

        var preview = Run("backup --force --dry-run").Succeeds([.. earlier[..3].Select(name => $"prune {name}")]);
        Run("backup --force").Succeeds("3 pruned");

        Assert.DoesNotContain($"prune {earlier[3]}", preview.Text);
        Assert.Equal(earlier[3], Archives("save/app")[0]);
        Assert.Equal(Archives("save/app").Select(name => name + ".json"), Archives("save/app/.vbackup"));
    }

    [Fact]
    public void Calendar_retention_keeps_the_newest_of_each_period()
    {
        Job("app", new { backup = new { type = "tar-zstd", timeframes = new[] { Frame("DAILY") }, keep = new { daily = 2, yearly = 3 } } });
        Sh(
            "mkdir -p save/app; cd save/app; for day in 2018-05-01 2019-05-01 2019-06-01 2020-01-01 2020-01-02; "
            + "do touch ${day}_03-00-00_DAILY_app_backup.tar.zst; done");

        Run("backup").Succeeds("3 pruned");

        Assert.Equal(["2019-06-01", "2020-01-02"], Archives("save/app")[..^1].Select(name => name[..10]));
    }

    [Fact]
    public void An_archive_of_a_later_release_is_neither_pruned_nor_opened()
    {
        Job("app", new { backup = Backup() });
        Run("backup").Succeeds();
        var future = Archives("save/app")[0];
        Write($"save/app/.vbackup/{future}.json", new { format = 99 });

        Run("restore -n app --yes").Fails("Upgrade vbackup");
        Run("backup --force").Succeeds();

        Assert.Contains(future, Archives("save/app"));
    }
}
