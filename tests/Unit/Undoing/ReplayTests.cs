using VBackup.Core;
using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Steps;
using VBackup.Core.Engine.Swapping;
using VBackup.Core.Jobs;
using VBackup.Core.Model.Sources;
using VBackup.Core.Reporting;
using VBackup.Core.State.Undo;
using VBackup.Core.State.Undo.Entries;

namespace VBackup.Tests.Unit.Undoing;

/// <summary>A step that finishes, a step that fails and a recovery all follow the same entries in the same way.</summary>
public sealed class ReplayTests : Installed
{
    public enum Ending
    {
        Finished,
        Failed,
        Killed,
    }

    private string State => At("save/.module_data/app");

    [Theory]
    [InlineData(Ending.Finished, Outcome.Done)]
    [InlineData(Ending.Failed, Outcome.Failed)]
    [InlineData(Ending.Killed, Outcome.Done)]
    public async Task Every_recorded_change_is_undone_and_the_hooks_come_last(Ending ending, Outcome outcome)
    {
        Write("data/file", "old");

        var result = await EndAsync(ending, (step, log) =>
        {
            log.Record(AfterHook("(ls -A . save/.module_data/app; cat data/file) > seen"));
            log.Record(new GeneratedSources());
            Write("save/.module_data/app/made/db/dump", "plain");
            log.Record(new SourceCopies([At(".vbackup-capture-1")], []));
            Write(".vbackup-capture-1/tree/file", "staged");
            log.Record(new NewTargets([At("new-target")], [], null));
            Directory.CreateDirectory(At("new-target"));
            SwapHalfway(step, log);
        });

        Assert.Equal((outcome, "old"), (result.Outcome, File.ReadAllText(At("data/file"))));
        var seenByHook = File.ReadAllText(At("seen"));
        Assert.EndsWith("old", seenByHook);
        Assert.DoesNotMatch(@"made|\.vbackup-capture-|\.vbackup-restore-|new-target", seenByHook);
        Assert.False(new UndoLog(State).HasEntries());
    }

    [Theory]
    [InlineData(Ending.Failed)]
    [InlineData(Ending.Killed)]
    public async Task While_data_is_half_swapped_no_hook_runs_and_a_later_recovery_finishes_the_work(Ending ending)
    {
        Write("data/file", "old");

        var result = await EndAsync(ending, (step, log) =>
        {
            log.Record(AfterHook("touch ran"));
            SwapHalfway(step, log);
            Directory.Move(At("data.vbackup-restore-1"), At("unmounted"));
        });

        Assert.Contains("data.vbackup-restore-1 is gone", result.Message);
        Assert.Contains("the data is half swapped, so containers stay stopped", result.Message);
        Assert.False(File.Exists(At("ran")));
        Directory.Move(At("unmounted"), At("data.vbackup-restore-1"));
        Assert.Equal("put back the data of an interrupted restore; ran 1 after hook", (await RecoverAsync()).Message);
        Assert.Equal("old", File.ReadAllText(At("data/file")));
    }

    [Fact]
    public async Task A_step_leaves_alone_what_an_earlier_step_still_owes()
    {
        await using var services = NewServices();
        new UndoLog(State).Record(AfterHook("touch ran") with { Step = "sync" });

        await services.Steps.RunAsync(
            new StepId("app", StepKind.Backup), (_, _, _) => Task.FromResult(new StepSummary("done")), new(), Cancel);

        Assert.False(File.Exists(At("ran")));
        Assert.Equal("ran 1 after hook", (await RecoverAsync()).Message);
    }

    [Fact]
    public async Task The_journals_that_a_killed_release_3_0_0_left_are_recovered()
    {
        Write("data.vbackup-restore-1/old/file", "old");
        Write("data/file", "new");
        Directory.CreateDirectory(At("data.vbackup-restore-1/new"));
        Write(".vbackup-capture-1/tree/file", "staged");
        Write("save/.module_data/app/made/db/dump", "plain");
        WriteJournal(".step.json", """
            {"format": 1, "job": "app", "step": "Restore", "name": null, "started": "2026-03-02T03:00:00+00:00", "tool_mark": "gone"}
            """);
        WriteJournal("app/capture.json", """{"format": 1, "folders": ["ROOT/.vbackup-capture-1"], "zfs_snapshots": []}""");
        WriteJournal("app/load.json", """{"format": 1, "dump": "db", "place": "postgres", "kept": null, "advice": null}""");
        WriteJournal("app/restore.json", """
            {"format": 1, "work_folders": ["ROOT/data.vbackup-restore-1"],
             "moves": [{"from": "ROOT/data/file", "to": "ROOT/data.vbackup-restore-1/old/file", "sets_aside": true},
                       {"from": "ROOT/data.vbackup-restore-1/new/file", "to": "ROOT/data/file", "sets_aside": false}],
             "entered": [{"live": "ROOT/data", "old": "ROOT/data.vbackup-restore-1/old"}]}
            """);

        var result = await RecoverAsync();

        Assert.Contains("postgres may hold only part of the dump \"db\"", result.Message);
        Assert.Contains("put back the data of an interrupted restore; removed a stage or snapshot", result.Message);
        Assert.Equal("old", File.ReadAllText(At("data/file")));
        Assert.Equal(["config.json", "data", "save"], Directory.GetFileSystemEntries(Root).Select(Path.GetFileName).Order());
        Assert.Contains(NewServices().History.Read("app"), entry => entry is { Step: StepKind.Restore, Outcome: Outcome.Cancelled });
        Assert.False(NewServices().UndoLogs.HaveEntries());

        void WriteJournal(string name, string text) => Write($"save/.module_data/{name}", text.Replace("ROOT", Root));
    }

    [Fact]
    public void Data_that_release_3_0_0_left_half_swapped_is_refused_before_any_recovery()
    {
        Write("save/.module_data/app/restore.json", """
            {"format": 1, "work_folders": ["/srv/data.vbackup-restore-1"], "moves": [],
             "entered": [{"live": "/srv/data", "old": "/srv/data.vbackup-restore-1/old"}]}
            """);

        var refusal = Assert.Throws<BackupException>(() => HalfSwappedData.RequireNoneIn(new UndoLog(State)));

        Assert.Contains("half swapped", refusal.Message);
        Assert.Contains(HalfSwappedData.Find([new UndoLog(State)], NewServices().Engine), folder => folder.Path == "/srv/data");
    }

    private AfterHooks AfterHook(string command) =>
        new("backup", Root, At("no-docker.sock"), [new HookCommand("after", command, TimeSpan.FromMinutes(1))]);

    /// <summary>Sets the live file aside, and does not bring the new one in.</summary>
    private void SwapHalfway(StepContext step, UndoLog log)
    {
        var swap = new Swap(log, step.Files);
        var work = new WorkFolder(At("data.vbackup-restore-1"));
        swap.Begin([work]);
        Write("data.vbackup-restore-1/new/file", "new");
        var plan = SwapPlan.Between(new SourceView("", At("data"), []), work, [""], merge: false, isExcluded: null);
        swap.Prepare([plan]);
        var first = plan.Entered[0].Folder.Moves().First();
        File.Move(first.From, first.To);
    }

    /// <returns>The result of the step, or for a killed step that of its recovery.</returns>
    private async Task<StepResult> EndAsync(Ending ending, Action<StepContext, UndoLog> change)
    {
        var id = new StepId("app", StepKind.Backup);
        await using var services = NewServices();
        if (ending == Ending.Killed)
        {
            await using var step = services.Contexts.Create(id);
            change(step, new UndoLog(State));
            return await RecoverAsync();
        }

        return await services.Steps.RunAsync(id, WorkAsync, new(), Cancel);

        Task<StepSummary> WorkAsync(StepContext step, UndoLog log, CancellationToken cancel)
        {
            change(step, log);
            return ending == Ending.Failed ? throw new BackupException("the work failed") : Task.FromResult(new StepSummary("done"));
        }
    }

    private async Task<StepResult> RecoverAsync() => Assert.Single(await RunAsync(_ => Task.CompletedTask));
}
