using Serilog.Core;
using VBackup.Core.Jobs;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Planning;
using VBackup.Core.Planning.Due;
using VBackup.Core.Reporting;
using VBackup.Core.State.Jobs;
using VBackup.Service.Scheduling;

namespace VBackup.Tests.Unit.Service;

public sealed class ScheduleTests : TemporaryFolder
{
    private static readonly Frame Daily = new("DAILY", TimeSpan.FromDays(1)), Weekly = new("WEEKLY", TimeSpan.FromDays(7));
    private static readonly DateTimeOffset Noon = DateTimeOffset.Parse("2026-06-01T12:00+02:00");
    private static readonly TimeZoneInfo CentralEurope = TimeZoneInfo.CreateCustomTimeZone(
        "CET", TimeSpan.FromHours(1), "CET", "CET", "CEST",
        [
            TimeZoneInfo.AdjustmentRule.CreateAdjustmentRule(
                new DateTime(2000, 1, 1), new DateTime(2100, 1, 1), TimeSpan.FromHours(1), LastSunday(3, hour: 2), LastSunday(10, hour: 3)),
        ]);

    private JobState _state = new();

    [Theory]
    [InlineData("30 2 * * *", "2026-03-28T00:00+01:00", "28 02:30+01, 29 03:00+02, 30 02:30+02")]
    [InlineData("0 4 * * *", "2026-03-28T00:00+01:00", "28 04:00+01, 29 04:00+02, 30 04:00+02")]
    [InlineData("30 2 * * *", "2026-10-24T00:00+02:00", "24 02:30+02, 25 02:30+02, 26 02:30+01")]
    [InlineData("*/30 2 25 * *", "2026-10-24T00:00+02:00", "25 02:00+02, 25 02:30+02")]
    [InlineData("*/30 2,3 29 * *", "2026-03-28T00:00+01:00", "29 03:00+02, 29 03:30+02")]
    public void Each_slot_gives_one_backup_across_a_change_of_the_clocks(string cron, string from, string expected) =>
        Assert.Equal(expected, Serve(JobAt(cron), DateTimeOffset.Parse(from), hours: 70));

    [Theory]
    [InlineData("2027-03-28T00:59:40Z", "2027-03-28T01:00Z", "2027-03-29T00:30Z")]
    [InlineData("2026-10-25T00:00Z", "2026-10-25T00:30Z", "2026-10-26T01:30Z")]
    public void So_it_does_where_winter_time_is_the_exception(string from, string first, string second)
    {
        var schedule = Schedule.Parse("30 1 * * *", TimeZoneInfo.FindSystemTimeZoneById("Europe/Dublin"));
        var slot = schedule.NextAfter(DateTimeOffset.Parse(from));

        Assert.Equal([DateTimeOffset.Parse(first), DateTimeOffset.Parse(second)], [slot, schedule.NextAfter(slot)]);
        Assert.Equal(slot, schedule.LatestBy(slot.AddMinutes(40)));
    }

    // In June 2026, the 1st is a Monday.
    [Theory]
    [InlineData("0 3 10 * 1", "06-08 06-10 06-15 06-22")]
    [InlineData("0 3 1,2 * FRI", "06-02 06-05 06-12 06-19")]
    [InlineData("0 3 31 6 1", "06-08 06-15 06-22 06-29")]
    [InlineData("0 3 */2 * 1", "06-15 06-29 07-13 07-27")]
    [InlineData("0 3 * * 1#1", "07-06 08-03 09-07 10-05")]
    public void Either_the_day_of_the_month_or_the_weekday_matches_unless_one_starts_with_a_star(string cron, string days)
    {
        var schedule = Schedule.Parse(cron, TimeZoneInfo.Utc);
        List<DateTimeOffset> slots = [schedule.NextAfter(Noon)];
        while (slots.Count < 4)
        {
            slots.Add(schedule.NextAfter(slots[^1]));
        }

        Assert.Equal(days, string.Join(' ', slots.Select(slot => $"{slot:MM-dd}")));
        Assert.Equal(slots[..^1], slots[1..].Select(slot => schedule.LatestBy(slot.AddMinutes(-1))));
    }

    [Fact]
    public void Downtime_is_made_up_for_by_one_run_and_costs_no_later_slot()
    {
        var job = JobAt("0 3 * * *");

        Assert.Equal("02 03:00+02", Serve(job, Noon, hours: 24));
        Assert.Equal("06 12:00+02, 07 03:00+02", Serve(job, Noon.AddDays(5), hours: 24));
        Assert.Equal(DateTimeOffset.Parse("2026-06-02T03:00+02:00"), _state.LastRun(job.Backup, Weekly));
    }

    [Fact]
    public void A_changed_schedule_owes_nothing_from_the_past()
    {
        Serve(JobAt("0 3 * * *"), Noon, hours: 16);

        Assert.Equal("03 05:00+02", Serve(JobAt("0 5 * * *"), Noon.AddDays(1), hours: 24));
    }

    [Fact]
    public void A_clock_that_is_set_back_repeats_no_slot_and_does_not_stop_the_schedule()
    {
        var job = JobAt("0 13 * * *");

        Assert.Equal("01 13:00+02", Serve(job, Noon, hours: 2));
        Assert.Equal("", Serve(job, Noon, hours: 2));
        Assert.Equal("01 13:00+02", Serve(job, Noon.AddYears(-1), hours: 2));
    }

    [Theory]
    [InlineData("daily")]
    [InlineData("0 3 * *")]
    [InlineData("0 0 31 2 *")]
    public void An_expression_without_slots_is_none(string cron) => Assert.Null(Schedule.Parse(cron, CentralEurope));

    [Theory]
    [InlineData("F", 15)]
    [InlineData("FSCF", 30)]
    [InlineData("FFFDF", 60)]
    [InlineData("FFFFFFFFFFFF", 720)]
    [InlineData("DFF", null)]
    [InlineData("C", null)]
    public void The_pause_doubles_with_each_failure_in_a_row(string newestFirst, int? minutes) =>
        Assert.Equal(minutes, (int?)(PausedUntil(JobAt(null), newestFirst, Noon) - Noon)?.TotalMinutes);

    [Fact]
    public void No_pause_outlasts_an_edit_or_a_clock_that_is_set_back_or_costs_a_rare_slot()
    {
        Assert.NotNull(PausedUntil(JobAt("0 * * * *"), "F", Noon.AddMinutes(2)));
        Assert.Null(PausedUntil(JobAt(null), "F", Noon.AddMinutes(2), edited: Noon.AddMinutes(1)));
        Assert.Null(PausedUntil(JobAt(null), "F", Noon.AddDays(-9)));
        Assert.Null(PausedUntil(JobAt("2 12 * * *"), "F", Noon.AddMinutes(2)));
    }

    private static DateTimeOffset? PausedUntil(Job job, string outcomes, DateTimeOffset now, DateTimeOffset edited = default) =>
        BackOff.Until(
            new AgendaItem(EntryOf(job) with { Edited = edited }, StepKind.Backup, job.Backup),
            outcomes.Select(letter => new StepResult(
                job.Name, StepKind.Backup, Enum.GetValues<Outcome>().First(outcome => $"{outcome}"[0] == letter), "", Noon)),
            now);

    private static TimeZoneInfo.TransitionTime LastSunday(int month, int hour) =>
        TimeZoneInfo.TransitionTime.CreateFloatingDateRule(new DateTime(1, 1, 1, hour, 0, 0), month, 5, DayOfWeek.Sunday);

    private static JobEntry EntryOf(Job job) => new(job.Name, job.Name, default) { Job = job };

    private static Job JobAt(string cron) => new()
    {
        Name = "db",
        Sources = [],
        Store = null,
        StateDirectory = null,
        SavedataFile = null,
        Schedule = cron is null ? null : Schedule.Parse(cron, CentralEurope),
        Backup = new BackupPart { Module = null, Retention = new Retention([new(Daily, 1), new(Weekly, 1)], null) },
    };

    /// <summary>The local times of the backups, of a service that is restarted each minute.</summary>
    private string Serve(Job job, DateTimeOffset from, int hours)
    {
        var backups = new List<string>();
        foreach (var now in Enumerable.Range(0, hours * 60).Select(minute => from.AddMinutes(minute)))
        {
            var timetable = new SlotTracker(Root, Logger.None);
            if (timetable.TakeDue([EntryOf(job)], now).Count > 0)
            {
                var decision = DueRules.Decide(job, job.Backup, _state, new RunRequest(Operation.Run) { Unattended = true }, now);
                _state = _state.WithBackup(decision.Frames, now, "id");
                backups.Add(decision.Runs ? $"{TimeZoneInfo.ConvertTime(now, CentralEurope):dd HH:mmzz}" : decision.Reason);
                timetable.MarkServed([EntryOf(job)], now);
            }
        }

        return string.Join(", ", backups);
    }
}
