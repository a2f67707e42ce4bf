using VBackup.Core.Contracts;
using VBackup.Core.Jobs;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Planning;
using VBackup.Core.Planning.Due;
using VBackup.Core.Reporting;
using VBackup.Core.State.Jobs;
using VBackup.Modules.Sync.Local;

namespace VBackup.Tests.Unit.Planning;

public sealed class DueRulesTests
{
    private static readonly DateTimeOffset Now = new(2026, 3, 10, 3, 0, 0, TimeSpan.Zero);
    private static readonly Frame Daily = new("DAILY", TimeSpan.FromDays(1)), Weekly = new("WEEKLY", TimeSpan.FromDays(7));

    private static readonly Job Both = new()
    {
        Name = "db",
        Sources = [],
        Store = null,
        StateDirectory = null,
        SavedataFile = null,
        Backup = new BackupPart { Module = null, Retention = new Retention([new(Daily, 1), new(Weekly, 1)], null) },
        Syncs = [new SyncPart { Module = new("local", new LocalSync(new LocalOptions { Path = "/usb" }), []), Frame = Daily }],
    };

    [Theory]
    [InlineData(86400 - 865, "")]
    [InlineData(86400 - 864, "DAILY")]
    [InlineData((7 * 86400) - 901, "DAILY")]
    [InlineData((7 * 86400) - 900, "DAILY WEEKLY")]
    [InlineData(-60, "DAILY WEEKLY")]
    public void A_frame_is_due_a_hundredth_early_but_at_most_a_quarter_hour_and_after_the_clock_was_set_back(int secondsAgo, string due)
    {
        var state = new JobState().WithBackup([Daily, Weekly], Now.AddSeconds(-secondsAgo), "id");

        Assert.Equal(due, string.Join(' ', Decide(Both.Backup, state).Frames.Select(frame => frame.Identifier)));
    }

    [Fact]
    public void A_store_is_synced_once_for_each_backup_unless_forced()
    {
        var backedUp = new JobState().WithBackup([Daily], Now.AddDays(-5), "first");
        var synced = backedUp.WithSync(Both.Syncs[0], Now.AddDays(-4));

        Assert.Equal("no backup is on record yet", Decide(Both.Syncs[0], new JobState()).Reason);
        Assert.True(Decide(Both.Syncs[0], backedUp).Runs);
        Assert.Equal("no new backup since the last sync", Decide(Both.Syncs[0], synced).Reason);
        Assert.True(Decide(Both.Syncs[0], synced, new RunRequest(Operation.Run) { Force = true }).Runs);
    }

    [Fact]
    public void A_backup_made_after_the_clock_was_set_back_still_counts_as_unsent()
    {
        var state = new JobState().WithBackup([Daily], Now.AddDays(-5), "first").WithSync(Both.Syncs[0], Now.AddDays(-4));

        Assert.True(Decide(Both.Syncs[0], state.WithBackup([Daily], Now.AddDays(-9), "second")).Runs);
    }

    [Fact]
    public void Force_does_not_run_what_is_disabled()
    {
        var decision = Decide(Both.Backup with { Disabled = true }, new JobState(), new RunRequest(Operation.Run) { Force = true });

        Assert.Equal((false, SkipCause.Disabled), (decision.Runs, decision.SkipCause));
    }

    [Fact]
    public void A_check_holds_back_only_the_frames_that_it_turns_down()
    {
        var due = new Decision([Daily, Weekly], "due");

        var narrowed = DueRules.Narrow(due, [(Daily, new Verdict(false, "nothing new")), (Weekly, new Verdict(true, "a changed"))]);

        Assert.Equal([Weekly], narrowed.Frames);
        Assert.Equal("due; not for DAILY: nothing new; a changed", narrowed.Reason);
    }

    [Fact]
    public void Now_brings_the_shortest_frame_and_the_sync_forward_and_spares_the_longer_frames()
    {
        var (earlier, now) = (Now.AddHours(-1), new RunRequest(Operation.Run) { Now = true });
        var state = new JobState().WithBackup([Daily, Weekly], earlier, "first").WithSync(Both.Syncs[0], earlier);

        Assert.Equal([Daily], Decide(Both.Backup, state, now).Frames);
        Assert.False(Decide(Both.Syncs[0], state, now).Runs);
        Assert.True(Decide(Both.Syncs[0], state.WithBackup([Daily], Now, "second"), now).Runs);
    }

    private static Decision Decide(JobPart part, JobState state, RunRequest request = null) =>
        DueRules.Decide(Both, part, state, request ?? new RunRequest(Operation.Run), Now);
}
