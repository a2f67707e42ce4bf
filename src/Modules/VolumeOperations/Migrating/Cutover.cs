using VBackup.Core;
using VBackup.Core.Contracts.Containers;
using VBackup.Core.Engine.Undoing;
using VBackup.Core.Platform;
using VBackup.Core.State.Undo.Entries;
using VBackup.Modules.VolumeOperations.Running;

namespace VBackup.Modules.VolumeOperations.Migrating;

/// <summary>
/// Starts the moved containers on the target. Unless all come up, they are stopped again, and the source carries on.
/// </summary>
internal sealed class Cutover(VolumeOperation operation, MigrationPayload payload, SourceWatch source)
{
    private const int MaxRestarts = 3;

    // A program that cannot run mostly fails within this time.
    private static readonly TimeSpan TimeToFail = TimeSpan.FromSeconds(3);

    // A container that has been restarted has to stay up for longer.
    private static readonly TimeSpan TimeToFailAgain = TimeSpan.FromSeconds(15);

    private static readonly TimeSpan TimeToGetHealthy = TimeSpan.FromMinutes(5);
    private static readonly TimeSpan PollInterval = TimeSpan.FromMilliseconds(500);

    private readonly List<Container> _originals =
        [.. payload.Containers.Select(one => one.Container).Where(one => payload.Successors.Contains(one.Name))];

    private readonly Dictionary<(string Name, string StartedAt), Deadline> _uptimes = [];

    private IContainerEngine Target => operation.Target.Engine;

    public async Task RunAsync(CancellationToken cancel)
    {
        if (_originals.Count == 0)
        {
            return;
        }

        if (operation.Target.Step.Failures.Count > 0)
        {
            throw new BackupException("nothing was started on the target, so the source carries on.");
        }

        await source.RequireNoneRanAsync(cancel);
        var pending = new PendingCutover(payload.Successors, operation.Source.Engine.Address, Target.Address);
        operation.UndoLog.Record(pending);

        // A failure is dealt with below. Only a recovery has to work out which engine carries on.
        operation.UndoLog.Defer(pending);
        try
        {
            await StartAllAsync(cancel);
            await source.RequireNoneRanAsync(cancel);
            operation.Source.Stopper.KeepStopped(payload.Successors);
        }
        catch
        {
            await operation.Target.Step.FollowUpAsync(
                $"stop {Words.List(payload.Successors)} on the target, "
                + "where they may run too until `vbackup recover` reaches it",
                async () =>
                {
                    await CutoverRecovery.StopAsync(Target, payload.Successors);
                    operation.UndoLog.Remove(pending);
                });
            throw;
        }

        operation.UndoLog.Remove(pending);
    }

    private async Task StartAllAsync(CancellationToken cancel)
    {
        foreach (var (index, original) in _originals.Index())
        {
            var needed = _originals.Take(index).Where(earlier => original.Needs.Any(earlier.IsCalled)).ToList();
            await AwaitUpAsync(needed, TimeSpan.Zero, cancel);
            operation.Target.Step.Progress($"{original.Name}: starting");
            var twin = await FindAsync(original, cancel);
            try
            {
                await Target.ApplyAsync(twin, ContainerAction.Start);
            }
            catch (BackupException error)
            {
                throw new BackupException(
                    $"{twin.Name} does not start on the target, so the source carries on. {error.Message}", error);
            }
        }

        await AwaitUpAsync(_originals, TimeToFail, cancel);
    }

    private async Task AwaitUpAsync(List<Container> originals, TimeSpan minUptime, CancellationToken cancel)
    {
        var deadline = new Deadline(TimeToGetHealthy);
        while (true)
        {
            // A container that was restarting or unhealthy on the source need not do better on the target.
            var pending = new List<string>();
            foreach (var original in originals.Where(one => !one.IsRestarting))
            {
                var twin = await FindAsync(original, cancel);
                if (original.Health == ContainerHealth.Unhealthy)
                {
                    twin = twin with { Health = ContainerHealth.Unchecked };
                }

                if (!IsUp(twin, minUptime))
                {
                    pending.Add(original.Name);
                }
            }

            if (pending.Count == 0)
            {
                return;
            }

            if (deadline.HasPassed)
            {
                operation.Target.Step.Warn(
                    $"on the target, {Words.List(pending)} "
                    + $"did not get healthy within {Words.Duration(TimeToGetHealthy)}");
                return;
            }

            operation.Target.Step.Progress($"waiting for {Words.List(pending)}");
            await Task.Delay(PollInterval, cancel);
        }
    }

    /// <summary>
    /// Throws if the container will never be up. A few restarts are common, as while a database is not ready.
    /// </summary>
    private bool IsUp(Container twin, TimeSpan minUptime)
    {
        var trouble = twin switch
        {
            { State: ContainerState.Stopped } => "has exited",
            { Health: ContainerHealth.Unhealthy, IsRestarting: false } => "is unhealthy",
            { Restarts: > MaxRestarts } => "keeps exiting",
            _ => null,
        };
        _uptimes.TryAdd((twin.Name, twin.StartedAt), new Deadline(TimeSpan.Zero));
        if (trouble is not null)
        {
            throw new BackupException(
                $"{twin.Name} {trouble} on the target, so the source carries on. See `docker logs {twin.Name}` there.");
        }

        var uptime = _uptimes[(twin.Name, twin.StartedAt)].Elapsed;
        var requiredUptime = twin.Restarts > 0 ? TimeToFailAgain : minUptime;
        var hasVerdict = twin.Health is not (ContainerHealth.Starting or ContainerHealth.Outdated);
        return !twin.IsRestarting && hasVerdict && uptime >= requiredUptime;
    }

    private async Task<Container> FindAsync(Container original, CancellationToken cancel) =>
        await Target.FindContainerAsync(original.Name, cancel)
        ?? throw new BackupException($"{original.Name} has gone from the target.");
}
