using VBackup.Core.Jobs;

namespace VBackup.Tests.Unit.Jobs;

public sealed class RetentionTests
{
    private static readonly FrameQuota[] OneDailyTwoWeekly =
        [new(new Frame("DAILY", TimeSpan.Zero), 1), new(new Frame("WEEKLY", TimeSpan.Zero), 2)];

    [Fact]
    public void Each_frame_keeps_its_amount_and_other_frames_are_left_alone()
    {
        DatedArchive[] archives =
            [.. from frame in (string[])["DAILY", "WEEKLY", "OTHER"] from day in (int[])[2, 3, 1] select On(day, frame)];

        Assert.Equal([On(2), On(1), On(1, "WEEKLY")], new Retention(OneDailyTwoWeekly, null).Expired(archives, justMade: "3"));
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void The_backup_just_made_stays_although_the_clock_was_set_back(bool byCalendar)
    {
        var retention = new Retention(OneDailyTwoWeekly, byCalendar ? new CalendarRetention { Daily = 1 } : null);

        Assert.Equal([On(20)], retention.Expired([On(20), On(1)], justMade: "1"));
    }

    [Fact]
    public void Extra_runs_push_out_no_earlier_day_or_week()
    {
        var retention = new Retention(
            [new(new Frame("DAILY", TimeSpan.FromDays(1)), 3), new(new Frame("WEEKLY", TimeSpan.FromDays(7)), 2)], null);

        // 26 March 2026 is a Thursday. The backups are from 16, 8, 2 and 1 days before it.
        List<DatedArchive> store = [On(10, "WEEKLY"), On(18, "WEEKLY"), On(18), On(24), On(25)];
        for (var run = 1; run <= 4; run++)
        {
            var time = On(26).Time.AddMinutes(run);
            store.AddRange(new DatedArchive($"26.{run}", "DAILY", time), new DatedArchive($"26.{run}", "WEEKLY", time));
            store = [.. store.Except(retention.Expired(store, $"26.{run}"))];
        }

        Assert.Equal(["24", "25", "26.2", "26.3", "26.4"], store.Where(one => one.Frame == "DAILY").Select(one => one.Backup));
        Assert.Equal(["18", "26.3", "26.4"], store.Where(one => one.Frame == "WEEKLY").Select(one => one.Backup));
    }

    [Fact]
    public void The_calendar_counts_only_periods_that_have_a_backup()
    {
        var retention = new Retention(OneDailyTwoWeekly, new CalendarRetention { Daily = 2, Weekly = 3 });

        // 2 March 2026 is a Monday.
        var expired = retention.Expired([On(2), On(4), On(11), On(12), On(28), On(26), On(25)], justMade: "28");

        Assert.Equal([On(25), On(11), On(2)], expired);
    }

    private static DatedArchive On(int day, string frame = "DAILY") =>
        new($"{day}", frame, new DateTimeOffset(new DateTime(2026, 3, day, 12, 0, 0)));
}
