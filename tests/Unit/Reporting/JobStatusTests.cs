using VBackup.Core.Jobs;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Planning;
using VBackup.Core.Reporting;
using VBackup.Core.State.Results;

namespace VBackup.Tests.Unit.Reporting;

public sealed class JobStatusTests : Installed
{
    private static readonly DateTimeOffset Noon = new(new DateTime(2026, 3, 31, 12, 0, 0, DateTimeKind.Local));

    [Theory]
    [InlineData("", 1.5, "Good")]
    [InlineData("", 2.1, "Warning")]
    [InlineData(""" "max_age": "5d", """, 4, "Good")]
    [InlineData(""" "max_age": "5d", """, 5.1, "Overdue")]
    [InlineData(""" "manual": true, """, 400, "Good")]
    [InlineData(""" "schedule": "0 3 1 1 *", """, 1.9, "Good")]
    [InlineData(""" "schedule": "0 3 1 1 *", """, 400, "Warning")]
    public async Task A_success_does_not_stay_good_for_ever(string keys, double daysLater, string health)
    {
        Write("data/file", "x");
        Write("volumes/app.json", $$"""
            { "name": "app", {{keys}} "source_path": "./data", "backup": { "type": "tar-zstd", "timeframes": { "frame": "DAILY" } } }
            """);
        await RunAsync(new RunRequest(Operation.Run) { Manual = ManualJobs.Included });
        var later = DateTimeOffset.UtcNow.AddDays(daysLater);

        Assert.Equal(health, $"{NewServices().Statuses.Read(Load().Jobs[0], later).Assess(later).Health}");
    }

    [Theory]
    [InlineData("usb", "Failed", "until `vbackup verify -n app --from usb` passes")]
    [InlineData("removed", "Pending", "no success yet")]
    public void A_failed_verification_counts_for_as_long_as_the_job_uses_that_place(string place, string health, string reason)
    {
        Write("volumes/app.json", """
            { "name": "app", "source_path": "./data",
              "sync": { "name": "usb", "type": "local", "config": { "path": "remote" }, "interval": { "frame": "DAILY" } } }
            """);
        var failure = new StepResult("app", StepKind.Verify, Outcome.Failed, "damaged", Noon) { Name = place };
        new History(NewLoader().Settings).Record(new StepFinished(failure));

        var finding = NewServices().Statuses.Read(Load().Jobs[0], Noon).Assess(Noon);

        Assert.Equal(health, $"{finding.Health}");
        Assert.Contains(reason, finding.Reason);
    }

    [Fact]
    public void A_busy_job_keeps_each_days_worst_result_and_each_steps_last()
    {
        var history = new History(NewLoader().Settings);
        Record(StepKind.Backup, Outcome.Failed, daysAgo: 40);
        Record(StepKind.Backup, Outcome.Failed, daysAgo: 20);
        Record(StepKind.Backup, Outcome.Done, daysAgo: 20);
        Record(StepKind.Verify, Outcome.Failed, daysAgo: 10);
        Record(StepKind.Verify, Outcome.Done, daysAgo: 9);
        Enumerable.Range(0, 1100).ToList().ForEach(_ => Record(StepKind.Backup, Outcome.Done, daysAgo: 0));

        Assert.Equal(
            ["11 Failed", "21 Failed", "31 Done"],
            History.WorstByDay(history.Read("app"), Noon).Select(day => $"{day.Key.Day} {day.Value}").Order());
        Assert.Equal(Outcome.Done, history.Read("app").First(result => result.Step == StepKind.Verify).Outcome);
        Assert.InRange(history.Read("app").Count(), 1000, 1005);

        void Record(StepKind step, Outcome outcome, int daysAgo) =>
            history.Record(new StepFinished(new StepResult("app", step, outcome, "", Noon.AddDays(-daysAgo))));
    }

    [Fact]
    public void A_log_is_on_disk_as_it_grows_and_stays_bounded()
    {
        var log = new LogFile(At("logs/one.log"));

        Enumerable.Range(1, 9000).ToList().ForEach(number => log.Add($"{number}"));

        var lines = File.ReadAllLines(At("logs/one.log"));
        Assert.InRange(lines.Length, 2000, 4000);
        Assert.Equal(Enumerable.Range(9001 - lines.Length, lines.Length).Select(number => $"{number}"), lines);
        log.Close(["Done"]);
        Assert.Equal(2001, File.ReadAllLines(At("logs/one.log")).Length);
    }
}
