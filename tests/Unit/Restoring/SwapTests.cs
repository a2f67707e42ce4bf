using VBackup.Core.Contracts;
using VBackup.Core.Engine.Swapping;
using VBackup.Core.Files;
using VBackup.Core.Model.Sources;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.FileSystems;
using VBackup.Core.State.Undo;
using VBackup.Core.State.Undo.Entries;

namespace VBackup.Tests.Unit.Restoring;

public sealed class SwapTests : TemporaryFolder
{
    [Fact]
    public void A_swap_that_is_cut_off_after_any_move_is_rolled_back_whole()
    {
        var moves = Prepare().Count;
        Assert.Equal(6, moves);

        foreach (var done in Enumerable.Range(0, moves + 1))
        {
            var planned = Prepare();
            var before = Live();
            planned[..done].ForEach(move => FileTree.Move(new RawPath(move.From), new RawPath(move.To)));

            var log = new UndoLog(At("state"));
            log.OpenAbandoned(Assert.Fail);
            var recovery = new Swap(log, new FileSystemResolver(tools: null, writable: true));
            Assert.True(recovery.IsHalfDone);
            recovery.RollBack();
            recovery.CleanUp();

            Assert.Equal(before, Live());
            Assert.False(Directory.Exists(At(".vbackup-restore-1")) || log.HasEntries());
        }
    }

    [Theory]
    [InlineData(0)]
    [InlineData(1)]
    [InlineData(2)]
    public void The_swap_of_a_file_is_rolled_back_after_any_move_and_marks_only_that_file_as_half_swapped(int done)
    {
        Write("live/file", "old");
        Write("live/.vbackup-restore-1/new/file", "new");
        var work = new WorkFolder(At("live/.vbackup-restore-1"));
        var swap = new Swap(new UndoLog(At("state")), new FileSystemResolver(tools: null, writable: true));
        swap.Begin([work]);
        var plan = SwapPlan.ForFile(At("live/file"), Path.Join(work.New, "file"), work);
        swap.Prepare([plan]);
        plan.Moves[..done].ForEach(move => FileTree.Move(new RawPath(move.From), new RawPath(move.To)));

        var log = new UndoLog(At("state"));
        log.OpenAbandoned(Assert.Fail);
        var recovery = new Swap(log, new FileSystemResolver(tools: null, writable: true));
        Assert.True(recovery.IsHalfDone);
        Assert.Equal([At("live/file")], log.Read<DataSwap>().Single().LivePaths());
        recovery.RollBack();
        recovery.CleanUp();

        Assert.Equal([$"{At("live/file")} old"], Live());
    }

    [Fact]
    public void The_undo_log_of_a_swap_grows_by_little_more_than_the_name_of_each_entry()
    {
        var work = new WorkFolder(At(".vbackup-restore-1"));
        foreach (var number in Enumerable.Range(1000, 1000))
        {
            Write($"live/{number}", "");
            Write($".vbackup-restore-1/new/{number}", "");
        }

        var swap = new Swap(new UndoLog(At("state")), new FileSystemResolver(tools: null, writable: true));
        swap.Begin([work]);
        swap.Prepare([SwapPlan.Between(new SourceView("", At("live"), []), work, [""], merge: false, isExcluded: null)]);

        Assert.InRange(new FileInfo(At("state/undo.swap.json")).Length, 4 * 1000, 25 * 1000);
    }

    private List<Move> Prepare()
    {
        FileTree.Delete(Root);
        foreach (
            var file in (
                string[])["live/both", "live/only-live", "live/dir/cache", "live/dir/both", ".vbackup-restore-1/new/both",
                ".vbackup-restore-1/new/only-new",
                ".vbackup-restore-1/new/dir/both"])
        {
            Write(file, file);
        }

        var swap = new Swap(new UndoLog(At("state")), new FileSystemResolver(tools: null, writable: true));
        var work = new WorkFolder(At(".vbackup-restore-1"));
        swap.Begin([work]);
        var plan = SwapPlan.Between(
            new SourceView("", At("live"), []), work, [""], merge: false, isExcluded: path => path.Bytes == "dir/cache");
        swap.Prepare([plan]);
        return [.. plan.Entered.SelectMany(entered => entered.Folder.Moves())];
    }

    private string[] Live() =>
        [.. Directory.GetFiles(At("live"), "*", SearchOption.AllDirectories).Order().Select(file => $"{file} {File.ReadAllText(file)}")];
}
