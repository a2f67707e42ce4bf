using Serilog;
using VBackup.Core.Contracts.Steps;
using VBackup.Core.Engine.Steps;
using VBackup.Core.State.Locks;

namespace VBackup.Core.Engine.Locking;

/// <summary>
/// Takes the locks for the steps of one command or request. A step that gets its locks may have got them from a killed
/// process, so that process's jobs are recovered first.
/// </summary>
internal sealed class StepLocker(LockTable table, Recovery recovery, Watchdog watchdog, TimeProvider clock, ILogger log)
{
    /// <summary>How often a waiting step asks for its locks again.</summary>
    public static readonly TimeSpan PollInterval = TimeSpan.FromMilliseconds(250);

    private readonly Guid _run = Guid.NewGuid();

    /// <summary>The jobs that other commands or requests are working on.</summary>
    public async Task<Dictionary<string, Blocker>> BusyJobsAsync(CancellationToken cancel)
    {
        var holders = await watchdog.RunInSaveDirAsync(table.HoldersAsync, cancel);
        return holders
            .Where(holder => holder.Run != _run && holder.Has(ClaimKind.Job, holder.Job))
            .DistinctBy(holder => holder.Job)
            .ToDictionary(holder => holder.Job, holder => new Blocker(holder, new Claim(ClaimKind.Job, holder.Job)));
    }

    /// <summary>
    /// Whether to wait for a blocker. Even without <c>--wait</c>, a run waits for itself and for recoveries.
    /// </summary>
    public bool WaitsFor(Blocker blocker, bool wait) =>
        (blocker.Holder.Run == _run && !blocker.Holder.IsStuck)
        || recovery.IsAwaited(blocker, wait ? WaitFor.Steps : WaitFor.Recoveries);

    public async Task<LockAttempt> TryLockAsync(StepId id, IReadOnlyList<Claim> claims, CancellationToken cancel)
    {
        var attempt = await TakeAsync(id, claims, cancel);
        if (attempt.Held is null)
        {
            return attempt;
        }

        List<string> unfinished;
        try
        {
            unfinished = await watchdog.RunInSaveDirAsync(
                _ => Task.FromResult(UnfinishedJobs(id, claims, attempt)), cancel);
        }
        catch
        {
            attempt.Dispose();
            throw;
        }

        if (unfinished.Count == 0)
        {
            return attempt;
        }

        // The recovery takes locks of its own, which may conflict with these.
        attempt.Dispose();
        await recovery.RecoverAsync(unfinished, WaitFor.BriefRecoveries, cancel);
        return await TakeAsync(id, claims, cancel);
    }

    /// <param name="wait">Whether to wait for other runs, rather than throw a <see cref="LockedException"/>.</param>
    public async Task<HeldLock> LockAsync(StepId id, IReadOnlyList<Claim> claims, bool wait, CancellationToken cancel)
    {
        for (var isFirstTry = true; ; isFirstTry = false)
        {
            var attempt = await TryLockAsync(id, claims, cancel);
            if (attempt.Held is { } held)
            {
                return held;
            }

            if (!WaitsFor(attempt.Blocker!, wait))
            {
                throw attempt.Blocker!.Refusal();
            }

            if (isFirstTry)
            {
                log.Information("{Wait:l}", attempt.Blocker!.DescribeWait());
            }

            await Task.Delay(PollInterval, cancel);
        }
    }

    private List<string> UnfinishedJobs(StepId id, IReadOnlyList<Claim> claims, LockAttempt attempt)
    {
        var locksJob = claims.Contains(new Claim(ClaimKind.Job, id.Job));
        return
        [
            .. attempt.FormerJobs.Where(
                job => locksJob && job == id.Job ? recovery.IsNeededBy(job) : recovery.WasKilled(job)),
        ];
    }

    /// <summary>Asks for locks once, and recovers nothing.</summary>
    public Task<LockAttempt> TakeAsync(StepId id, IReadOnlyList<Claim> claims, CancellationToken cancel)
    {
        var holder = new LockHolder(_run, id.Job, id.Kind, id.Name, clock.GetUtcNow(), claims);
        return watchdog.RunInSaveDirAsync(token => table.TryTakeAsync(holder, token), cancel);
    }
}
