using VBackup.Core;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Planning;
using VBackup.Core.Reporting;

namespace VBackup.Tests.Unit.Guarding;

/// <summary>The store and the state are lost, and the copy is all that is left.</summary>
public sealed class NewMachineTests : GuardedJob
{
    [Theory]
    [InlineData(false, false)]
    [InlineData(false, true)]
    [InlineData(true, false)]
    public async Task After_a_restore_the_history_is_adopted_and_ages_out_as_a_dry_run_says(bool isCopyOfVersion3, bool accepts)
    {
        var history = await LoseMachineAsync(isCopyOfVersion3);

        Delete("data");
        await RestoreAsync();
        AssertClean(await NextDayAsPreviewedAsync(accepts));
        Assert.Equal((await IdsAsync()).Concat(history[..8]), await IdsAsync("sync"));

        await RunDaysAsync(2);
        Assert.Equal((await IdsAsync()).Concat(history[..6]), await IdsAsync("sync"));
    }

    [Theory]
    [InlineData(false, false)]
    [InlineData(false, true)]
    [InlineData(true, false)]
    public async Task Apps_that_started_empty_cost_no_backup_and_are_not_restored_unless_named(bool isCopyOfVersion3, bool accepts)
    {
        var history = await LoseMachineAsync(isCopyOfVersion3);
        StartEmpty();

        Assert.Contains("shrank from 15", Said(await NextDayAsync(accepts: accepts)));
        for (var day = 0; day < 3; day++)
        {
            Assert.Equal(Outcome.DoneWithWarnings, (await NextDayAsync())[0].Outcome);
        }

        Assert.Contains("--from sync", Assert.Throws<BackupException>((await ListAsync()).Latest).Message);
        Directory.Move(At("save"), At("lost"));
        var (all, latest) = await ListAsync("sync");
        Assert.Equal(history, all.Where(point => !point.IsSuspect).Select(point => point.Id));
        Assert.Equal(history[0], latest());

        Directory.Move(At("lost"), At("save"));
        await RestoreAsync();
        AssertClean(await NextDayAsPreviewedAsync());

        // The four empty backups stay under suspicion, and take no place from the history.
        var trusted = (await ListAsync("sync")).All.Where(point => !point.IsSuspect).Select(point => point.Id);
        Assert.Equal(history[..8].Prepend((await IdsAsync())[0]), trusted);
    }

    [Fact]
    public async Task An_app_that_started_empty_and_has_grown_ends_no_hold()
    {
        var history = await LoseMachineAsync(isCopyOfVersion3: true);
        StartEmpty();
        await NextDayAsync();
        Enumerable.Range(0, 200).ToList().ForEach(number => Write($"data/cache/{number}", "cached"));

        Assert.Equal(Outcome.DoneWithWarnings, (await NextDayAsync())[0].Outcome);

        Assert.Subset((await IdsAsync("sync")).ToHashSet(), history.ToHashSet());
    }

    [Fact]
    public async Task A_fresh_database_of_one_file_is_found_out_too()
    {
        Delete("data");
        Write("data/app.db", "the real data");
        File.SetLastWriteTimeUtc(At("data/app.db"), Clock.GetUtcNow().UtcDateTime);
        var history = await LoseMachineAsync(isCopyOfVersion3: false);
        Write("data/app.db", "a new database");

        Assert.Contains("was made anew", Said(await NextDayAsync()));

        Assert.Equal(history[0], (await ListAsync("sync")).Latest());
    }

    [Fact]
    public async Task A_fresh_installation_of_the_same_size_is_found_out_by_its_times()
    {
        var history = await LoseMachineAsync(isCopyOfVersion3: false);
        Array.ForEach(Directory.GetFiles(At("data")), file => File.SetLastWriteTimeUtc(file, Clock.GetUtcNow().UtcDateTime.AddHours(1)));

        Assert.Contains("was made anew", Said(await NextDayAsync()));

        Assert.Equal(history[0], (await ListAsync("sync")).Latest());
    }

    [Fact]
    public async Task A_hold_of_the_lost_machine_still_keeps_its_backup()
    {
        Define(Archives(amount: 1), ToLocalCopy);
        await RunDaysAsync(1);
        var good = (await IdsAsync())[0];
        StartEmpty();
        await NextDayAsync();
        Delete("save");

        await NextDayAsync();
        await NextDayAsync();

        Assert.Equal(good, (await ListAsync("sync")).Latest());
    }

    [Fact]
    public async Task A_mirror_of_the_sources_is_not_overwritten_by_an_app_that_started_empty()
    {
        Define(ToLocalCopy);
        await RunDaysAsync(1);
        Delete("save");
        StartEmpty();
        Write("data/0.txt", "fresh");

        Assert.Contains("so nothing is sent", Said(await NextDayAsync(accepts: true)));
        Assert.Equal(("This is note 0.\n", false), (File.ReadAllText(At("remote/0.txt")), File.Exists(At("remote/fresh.txt"))));

        await RestoreAsync();
        await RunDaysAsync(1);
    }

    /// <returns>The nine backups in the copy, newest first.</returns>
    private async Task<string[]> LoseMachineAsync(bool isCopyOfVersion3)
    {
        Define(Archives(amount: 9), ToLocalCopy);
        await RunDaysAsync(9);
        if (isCopyOfVersion3)
        {
            Delete("save/app/.vbackup/app.guards.json");
            AssertClean(await RunAsync(new RunRequest(Operation.Sync) { Force = true }));
            Assert.False(File.Exists(At("remote/.vbackup/app.guards.json")));
        }

        Delete("save");
        return await IdsAsync("sync");
    }
}
