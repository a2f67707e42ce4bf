using VBackup.Core.Model.Jobs;
using VBackup.Core.Planning;
using VBackup.Core.Reporting;
using VBackup.Core.State.Jobs;

namespace VBackup.Tests.Unit.Guarding;

public sealed class StoreHoldTests : GuardedJob
{
    [Fact]
    public async Task Forced_runs_cost_no_earlier_day_or_week_in_the_store_or_its_copy()
    {
        Define(
            """ "backup": { "type": "tar-zstd", "timeframes": [{ "frame": "DAILY", "amount": 3 }, { "frame": "WEEKLY", "amount": 2 }] } """,
            ToLocalCopy);
        foreach (var days in (int[])[1, 8, 6, 1])
        {
            Wait(TimeSpan.FromDays(days));
            AssertClean(await RunAsync(new RunRequest(Operation.Run)));
        }

        Wait(TimeSpan.FromDays(1));
        for (var run = 0; run < 4; run++)
        {
            Wait(TimeSpan.FromMinutes(1));
            AssertClean(await RunAsync(new RunRequest(Operation.Run) { Force = true }));
        }

        Assert.Equal(["03-26", "03-26", "03-26", "03-25", "03-24", "03-18"], (await IdsAsync()).Select(id => id[5..10]));
        Assert.Equal(await IdsAsync(), await IdsAsync("sync"));
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task A_shrunk_source_is_found_out_from_the_store_alone_and_the_hold_outlasts_the_state(bool isStoreOfVersion3)
    {
        Define(Archives(amount: 1));
        await RunDaysAsync(1);
        var good = (await IdsAsync())[0];
        Delete("save/.module_data");
        Delete(isStoreOfVersion3 ? "save/app/.vbackup/app.guards.json" : "nothing");
        StartEmpty();

        Assert.Contains($"the backup {good} is kept beside the rotation", Said(await NextDayAsync()));
        Delete("save/.module_data");
        Assert.Contains($"the backup {good} is kept beside the rotation", Said(await NextDayAsync()));

        var (all, latest) = await ListAsync();
        Assert.Equal([true, false], all.Select(point => point.IsSuspect));
        Assert.Equal(good, latest());

        AssertClean(await NextDayAsync(accepts: true));
        Delete("save/.module_data");
        await RunDaysAsync(1);
        Assert.NotEqual(good, Assert.Single(await IdsAsync()));
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task Scrambled_files_fail_the_backup_and_hold_the_last_one_from_before_until_that_is_accepted(bool isStoreOfVersion3)
    {
        Define(Archives(amount: 1), ToLocalCopy);
        await RunDaysAsync(1);
        if (isStoreOfVersion3)
        {
            Delete("save/app/.vbackup/app.guards.json");
            NewServices().States.Change(Load().Jobs[0].Job, state => state with { Baselines = null });
        }

        var good = (await IdsAsync())[0];
        Scramble();

        for (var day = 0; day < 3; day++)
        {
            var results = await NextDayAsync();
            Assert.Equal([Outcome.Failed, Outcome.Done], results.Select(result => result.Outcome));
            Assert.Contains("as after ransomware", results[0].Message);
        }

        // The copy alone knows which backup to trust.
        Directory.Move(At("save"), At("lost"));
        var (all, latest) = await ListAsync("sync");
        Assert.Equal((2, good), (all.Count, latest()));

        Directory.Move(At("lost"), At("save"));
        AssertClean(await NextDayAsPreviewedAsync(accepts: true));
        Assert.Single(await IdsAsync("sync"));
    }

    [Fact]
    public async Task Accepting_a_shrunk_source_does_not_accept_that_it_was_scrambled_since()
    {
        Define(Archives(amount: 1));
        await RunDaysAsync(1);
        Enumerable.Range(0, 100).ToList().ForEach(number => Delete($"data/{number}.txt"));
        await NextDayAsync();
        var shrunk = (await IdsAsync())[0];
        Scramble();

        Assert.Contains("as after ransomware", Said(await NextDayAsync(accepts: true)));

        Assert.Equal(shrunk, (await ListAsync()).Latest());
    }

    [Fact]
    public async Task Data_that_has_come_back_is_trusted_again_and_the_hold_waits_for_the_user()
    {
        Define(Archives(amount: 1));
        await RunDaysAsync(1);
        var good = (await IdsAsync())[0];
        StartEmpty();
        await NextDayAsync();
        BringDataBack();

        Assert.Equal(Outcome.DoneWithWarnings, (await NextDayAsync())[0].Outcome);

        var (all, latest) = await ListAsync();
        Assert.Equal([latest(), good], all.Select(point => point.Id));
    }

    [Fact]
    public async Task A_source_that_shrinks_a_little_each_day_holds_the_oldest_backup_since()
    {
        Define(Archives(amount: 7));
        await RunDaysAsync(1);
        var whole = (await IdsAsync())[0];

        for (var day = 0; day < 12; day++)
        {
            Enumerable.Range(day * 12, 12).ToList().ForEach(number => Delete($"data/{number}.txt"));
            await NextDayAsync();
        }

        Assert.Contains(whole, await IdsAsync());
        Assert.Equal(HoldCause.Shrunk, Assert.Single(State.Holds).Cause);
    }

    [Fact]
    public async Task Scrambled_files_never_reach_a_mirror_of_the_sources()
    {
        Define(ToLocalCopy);
        await RunDaysAsync(1);
        Scramble();

        Assert.Contains("so nothing is sent", Said(await NextDayAsync()));
        Assert.Equal(Outcome.Failed, (await NextDayAsync())[0].Outcome);
        Assert.Equal("This is note 0.\n", File.ReadAllText(At("remote/0.txt")));

        AssertClean(await NextDayAsync(accepts: true));
        Assert.Equal(File.ReadAllBytes(At("data/0.txt")), File.ReadAllBytes(At("remote/0.txt")));
    }

    [Fact]
    public void The_guard_flags_of_version_3_are_read_as_holds()
    {
        Define(Archives(amount: 1), ToLocalCopy);
        Write("save/.module_data/app/state.json", $$"""
            {
              "format": 1, "last_backups": {}, "held_data": {}, "store_losses": 2, "backup_failed": true,
              "caution": { "reason": "it shrank", "spared": ["2026-01-01_00-00-00"] }, "damaged_repositories": ["{{At("save/app")}}"],
              "syncs": [{
                "destination": "{{At("remote")}}", "last_runs": {}, "held_data": {}, "is_known": true, "store_losses": 1,
                "holds_another_repository": true, "shrinkage": "by 2026-01-02 03:04, it shrank too"
              }]
            }
            """);

        Assert.Equal(
            ["Unfinished store", "Shrunk store", "Damaged store", "StoreLost remote", "OtherRepository remote", "Shrunk remote"],
            State.Holds.Select(hold => $"{hold.Cause} {Path.GetFileName(hold.Destination) ?? "store"}"));
        Assert.Equal(["2026-01-01_00-00-00"], State.Holds[1].Backups);
        Assert.Equal(new DateTime(2026, 1, 1, 0, 0, 1).AddTicks(-1), State.Holds[1].Suspicion.TrustedUntil.LocalDateTime);
        Assert.Equal(new DateTime(2026, 1, 2, 3, 4, 0).AddTicks(-1), State.Holds[^1].Suspicion.TrustedUntil.LocalDateTime);
    }
}
