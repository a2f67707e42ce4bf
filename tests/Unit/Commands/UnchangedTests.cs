namespace VBackup.Tests.Unit.Commands;

/// <summary>The check <c>changed</c>.</summary>
public sealed class UnchangedTests : StatusSandbox
{
    private static readonly TimeSpan Day = TimeSpan.FromDays(1);

    [Theory]
    [InlineData("echo more >> data/sub/b.txt")]
    [InlineData("rm data/a.txt")]
    [InlineData("mv data/a.txt data/renamed.txt")]
    [InlineData("mkdir data/empty")]
    [InlineData("chmod 600 data/a.txt")]
    [InlineData("chmod 700 data")]
    [InlineData("touch -r data/a.txt time; echo ONE > data/a.txt; touch -r time data/a.txt")]
    [InlineData("ln -sfn older data")]
    [InlineData("truncate -s 10 save/app/*.zst")]
    public void Any_change_to_the_sources_or_the_store_gives_a_backup(string change)
    {
        // The older folder stands for another disk at the same path: none of its times is later than the backup.
        Sh("cp -a data older; mv data present; ln -s present data");
        FirstBackup();

        Sh(change);
        Pass(Day);

        Run("backup").Succeeds("backup  done");
    }

    [Theory]
    [InlineData("cat data/a.txt")]
    [InlineData("echo noise > data/cache/new")]
    public void Reading_and_excluded_files_are_no_change(string change)
    {
        Sh("mkdir data/cache");
        FirstBackup();

        Sh(change);
        Pass(Day);

        Run("backup").Succeeds("skipped  nothing changed since");
    }

    [Fact]
    public void Nights_without_a_change_count_as_up_to_date_for_the_store_and_its_copy()
    {
        FirstBackup(new { max_age = "2d", sync = Usb() });

        for (var night = 0; night < 4; night++)
        {
            Pass(Day);
            Assert.Equal("backup skipped, sync skipped", Outcomes("run"));
        }

        AssertStatus("good");
        Pass(Day * 2.1);
        AssertStatus("overdue");
    }

    [Fact]
    public void A_copy_that_is_lost_while_nothing_changes_is_noticed_within_a_week()
    {
        FirstBackup(new { max_age = "2d", sync = Usb() });
        Sh("rm -r usb");
        for (var night = 1; night < 7; night++)
        {
            Pass(Day);
            Run("run").Succeeds();
        }

        Pass(Day);

        Run("run").Fails("nothing changed", "is gone or empty");
    }

    [Fact]
    public void A_copy_that_lacks_the_newest_backup_is_not_up_to_date()
    {
        FirstBackup(new { max_age = "2d", sync = Usb() });
        Sh("echo more >> data/a.txt");

        for (var night = 0; night < 3; night++)
        {
            Pass(Day);
            Run("backup").Succeeds();
        }

        AssertStatus("overdue", "sync");
    }

    [Fact]
    public void A_change_after_an_unchanged_night_waits_for_the_next_night()
    {
        FirstBackup();
        Pass(Day);
        Run("backup").Succeeds("nothing changed");

        Sh("echo more >> data/a.txt");
        Pass(Day / 2);
        Run("backup").Succeeds("not due until");

        Pass(Day / 2);
        Run("backup").Succeeds("backup  done");
    }

    [Fact]
    public void A_month_without_a_change_ends_with_a_backup()
    {
        FirstBackup();

        Pass(Day * 29);
        Run("backup").Succeeds("nothing changed");

        Pass(Day * 1.1);
        Run("backup").Succeeds("backup  done");
    }

    [Fact]
    public void A_job_whose_hook_brings_the_data_is_never_skipped()
    {
        FirstBackup(new { setup = new { before = "test ! -e news || cp news data/" } });
        Write("news", "new");

        Pass(Day);

        Run("backup").Succeeds("backup  done ");
    }

    [Fact]
    public void A_missing_source_fails_instead_of_counting_as_unchanged()
    {
        FirstBackup();
        Sh("rm -r data");

        Pass(Day);

        Run("backup").Fails("does not exist");
    }

    [Fact]
    public void A_dry_run_says_that_nothing_has_changed_and_records_nothing()
    {
        FirstBackup();
        Pass(Day);
        var before = Everything();

        Run("backup --dry-run").Succeeds("nothing changed since");

        Assert.Equal(before, Everything());
    }

    [Fact]
    public void Each_night_without_a_change_is_in_the_history_once()
    {
        FirstBackup();

        for (var night = 0; night < 3; night++)
        {
            Pass(Day);
            Run("backup").Succeeds("nothing changed");
            Run("backup --ignore-time-checks").Succeeds("nothing changed");
        }

        Assert.Equal(3, Run("history").Output.Split("nothing changed").Length - 1);
    }

    private void FirstBackup(object keys = null)
    {
        Job("app", Merge(new { backup = Backup(config: new { exclude = "./cache" }, check: new { type = "changed" }) }, keys));
        Run("run").Succeeds("done");
    }
}
