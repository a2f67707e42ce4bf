using CsCheck;
using VBackup.Core.Jobs;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Planning;
using VBackup.Core.Planning.Due;
using VBackup.Core.State.Jobs;
using VBackup.Modules.Sync.Local;

namespace VBackup.Tests.Unit.Planning;

/// <summary>Lives through random runs, failures and jumps of the clock, with the rules that decide what is due.</summary>
public sealed class PlannerProperties
{
    private static readonly RunRequest Plain = new(Operation.Run);

    private static readonly Gen<Job> Jobs = Gen.OneOf(60, 3600, 86400, 604_800).Array[4].Select(seconds =>
    {
        var frames = seconds.Select((length, number) => new Frame($"F{number}", TimeSpan.FromSeconds(length))).ToList();
        var backup = new BackupPart { Module = null, Retention = new Retention([new(frames[0], 1), new(frames[1], 1)], null) };
        return new Job
        {
            Name = "db",
            Sources = [],
            Store = null,
            StateDirectory = null,
            SavedataFile = null,
            Backup = backup,
            Drill = new DrillPart { Backup = backup, Frame = frames[2] },
            Syncs = [new SyncPart { Module = new("local", new LocalSync(new LocalOptions { Path = "/usb" }), []), Frame = frames[3] }],
        };
    });

    private static readonly Gen<(int Jump, bool[] Fails)[]> Lives = Gen.Select(
        Gen.Frequency((5, Gen.Int[1, 4000]), (5, Gen.Int[80_000, 90_000]), (1, Gen.Int[0, 5_000_000]), (1, Gen.Int[-5_000_000, -1])),
        Gen.Int[0, 3].Select(die => die == 0).Array[3]).Array[1, 40];

    [Fact]
    public void Nothing_stays_undone_and_nothing_is_done_twice() => Gen.Select(Jobs, Lives).ForAll(2000, story =>
    {
        var (job, state, now) = (story.Item1, new JobState(), new DateTimeOffset(2026, 10, 20, 0, 0, 0, TimeSpan.Zero));
        var (backups, sent) = (0, 0);
        foreach (var (jump, fails) in story.Item2)
        {
            now = now.AddSeconds(jump);
            foreach (var (part, isFailure) in job.PartsAndDrill.Zip(fails))
            {
                var decision = DueRules.Decide(job, part, state, Plain, now);
                var hasWork = part is BackupPart || (part is DrillPart ? backups > 0 : backups > sent);
                Assert.All(part.Frames, frame => Check(frame, state.LastRun(part, frame), decision.Frames.Contains(frame), hasWork));
                Assert.False(DueRules.Decide(job with { Disabled = true }, part, state, Plain with { Force = true }, now).Runs);
                if (decision.Runs && !isFailure)
                {
                    state = part is SyncPart sync ? state.WithSync(sync, now)
                        : part is DrillPart drill ? state.WithDrill(drill.Frame, now)
                        : state.WithBackup(decision.Frames, now, $"{++backups}");
                    sent = part is SyncPart ? backups : sent;
                    Assert.False(DueRules.Decide(job, part, state, Plain, now).Runs);
                }
            }
        }

        void Check(Frame frame, DateTimeOffset? last, bool runs, bool hasWork)
        {
            var isOwed = hasWork && (last is null || last > now || now - last >= frame.Interval);
            var isTooSoon = last <= now && now - last < frame.Interval * 0.99;
            Assert.True(runs ? !isTooSoon : !isOwed, $"{frame}, last run {last}, at {now}");
        }
    });
}
