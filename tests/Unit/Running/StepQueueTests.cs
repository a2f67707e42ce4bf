using VBackup.Core.Engine.Running;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Planning;
using VBackup.Core.Planning.Due;

namespace VBackup.Tests.Unit.Running;

public sealed class StepQueueTests : Installed
{
    private readonly SteppedClock _clock = new();
    private readonly StepQueue _queue;

    public StepQueueTests()
    {
        _queue = new StepQueue(maxParallel: 1, overtakes: true, _clock);
        foreach (var name in new[] { "a", "b", "c" })
        {
            Write($"volumes/{name}.json", $$"""
                { "name": "{{name}}", "source_path": "./data",
                  "backup": { "type": "tar-zstd", "timeframes": { "frame": "DAILY" } },
                  "sync": { "type": "local", "interval": { "frame": "DAILY" }, "config": { "path": "usb/{{name}}" } } }
                """);
        }
    }

    [Fact]
    public void Backups_of_different_requests_take_turns_until_one_is_idle()
    {
        var (first, second) = (Request(Operation.Backup, "a"), Request(Operation.Backup, "b"));
        var running = Start(first);
        Assert.Null(Start(second));

        for (var seconds = 0; seconds < 20; seconds++)
        {
            running.Liveness.CheckProgress();
        }

        Assert.Equal("b backup", NameOf(Start(second)));
    }

    [Fact]
    public void Beside_a_long_backup_run_one_short_backup_and_those_on_other_disks()
    {
        Start(Request(Operation.Backup, "a"));
        var (large, small) = (Request(Operation.Backup, "b", isLong: true), Request(Operation.Backup, "c"));
        Assert.All([large, small], run => Assert.Null(Start(run)));

        _clock.Advance(StepQueue.LongBackup);

        Assert.Null(Start(large));
        Assert.Equal("c backup", NameOf(Finish(small)));
        Assert.Null(Start(large));
        Assert.Equal("c backup", NameOf(Start(Request(Operation.Backup, "c", disk: "sdb", isLong: true))));
    }

    [Fact]
    public void A_later_request_gets_its_turn_between_the_backups_of_a_long_request()
    {
        var all = Request(Operation.Backup);
        _queue.Remove(Start(all));
        var running = Start(all);
        var later = Request(Operation.Backup, "a");
        Assert.Null(Start(later));

        _queue.Remove(running);

        Assert.Null(Start(all));
        Assert.Equal(["a backup", "c backup"], [NameOf(Finish(later)), NameOf(Finish(all))]);
    }

    [Fact]
    public void A_request_goes_on_beside_a_long_sync_with_at_most_two_to_one_disk()
    {
        var request = Request(Operation.Sync);
        Assert.Equal("a sync", NameOf(Start(request)));
        Assert.Null(Start(request));

        _clock.Advance(TimeSpan.FromSeconds(10));
        var second = Start(request);
        Assert.Equal("b sync", NameOf(second));
        _clock.Advance(TimeSpan.FromHours(1));
        Assert.Null(Start(request));

        _queue.Remove(second);
        Assert.Equal("c sync", NameOf(Start(request)));
    }

    [Fact]
    public void A_sync_waits_for_the_backup_of_an_earlier_request_and_a_backup_does_not_wait_for_a_waiting_sync()
    {
        var (backups, sync) = (Request(Operation.Backup), Request(Operation.Sync, "c"));
        Assert.Null(Start(sync));
        Array.ForEach(["a backup", "b backup", "c backup"], expected => Assert.Equal(expected, NameOf(Finish(backups))));

        Assert.Equal("c backup", NameOf(Finish(Request(Operation.Backup, "c"))));
        Assert.Equal("c sync", NameOf(Start(sync)));
    }

    [Fact]
    public void Equal_requests_do_not_pile_up_behind_a_running_step()
    {
        Start(Request(Operation.Sync, "a"));
        Request(Operation.Sync, "a");

        var request = new RunRequest(Operation.Sync) { JobName = "a" };
        Assert.False(_queue.TryAdd(new PendingStep(new QueuedRun(request), Agenda.Of(Load().Select("a"), request)[0])));
    }

    private static string NameOf(PendingStep step) => $"{step?.Item.Entry.Name} {step?.Item.Id.FileLabel}";

    private QueuedRun Request(Operation operation, string job = null, string disk = "sda", bool isLong = false)
    {
        var run = new QueuedRun(new RunRequest(operation) { JobName = job });
        Assert.All(Agenda.Of(Load().Select(job), run.Request), item => Assert.True(_queue.TryAdd(
            new PendingStep(run, item) { Disks = [disk], IsKnownToBeLong = isLong })));
        return run;
    }

    /// <returns>Null if no step of the run gets to work.</returns>
    private PendingStep Start(QueuedRun run)
    {
        if (_queue.StartNext(run) is not { } step)
        {
            return null;
        }

        if (!_queue.TryTakeTurn(step))
        {
            _queue.Postpone(step);
            return null;
        }

        _queue.BeginWork(step);
        return step;
    }

    private PendingStep Finish(QueuedRun run)
    {
        var step = Start(run);
        _queue.Remove(step);
        return step;
    }

    private sealed class SteppedClock : TimeProvider
    {
        private long _ticks;

        public override long TimestampFrequency => TimeSpan.TicksPerSecond;

        public override long GetTimestamp() => _ticks;

        public void Advance(TimeSpan time) => _ticks += time.Ticks;
    }
}
