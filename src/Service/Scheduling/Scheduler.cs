using VBackup.Core.Model.Jobs;
using VBackup.Core.Planning;
using VBackup.Core.Platform;
using VBackup.Service.Requests;

namespace VBackup.Service.Scheduling;

/// <summary>
/// Queues a tick when a job's schedule has a slot and when <c>check_every</c> has passed,
/// and refreshes the jobs in between.
/// </summary>
/// <param name="onRound">Is called every few seconds, for as long as the scheduler is not blocked.</param>
internal sealed class Scheduler(
    TimeSpan? checkEvery, JobCache jobCache, SlotTracker slots, RequestQueue queue, Maintenance maintenance,
    Action onRound, TimeProvider clock)
{
    // This also bounds how late a slot is served after a suspend or a change of the clock, which timers do not notice.
    private static readonly TimeSpan LongestSleep = TimeSpan.FromSeconds(5);

    private static readonly Request Tick = new(new RunRequest(Operation.Run) { Unattended = true });

    public async Task RunAsync(CancellationToken stop)
    {
        var nextCheck = new Deadline(checkEvery is null ? TimeSpan.MaxValue : TimeSpan.Zero);
        while (true)
        {
            var jobs = jobCache.Refresh();
            var now = clock.GetUtcNow();
            var untilSlots = jobs.Usable().Where(job => job.Schedule is not null)
                .Select(job => slots.NextSlot(job, now) - now)
                .ToList();
            onRound();
            if (maintenance.IsOn)
            {
                await Task.Delay(LongestSleep, clock, stop);
                continue;
            }

            if (nextCheck.HasPassed)
            {
                queue.TryAdd(Tick with { IncludesUnscheduledJobs = true });
                nextCheck = new Deadline(checkEvery!.Value);
            }
            else if (untilSlots.Exists(wait => wait <= TimeSpan.Zero))
            {
                queue.TryAdd(Tick);
            }

            var untilFutureSlots = untilSlots.Where(wait => wait > TimeSpan.Zero);
            var sleep = untilFutureSlots.Append(nextCheck.Left).Append(LongestSleep).Min();
            await Task.Delay(sleep + TimeSpan.FromMilliseconds(1), clock, stop);
        }
    }
}
