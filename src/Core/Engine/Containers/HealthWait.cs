using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Containers;

namespace VBackup.Core.Engine.Containers;

/// <summary>
/// Waits for the first health check of the containers that a step has paused. Docker shows them as unhealthy until
/// then, and has no way to run the check sooner. An after hook that starts their dependants would fail meanwhile,
/// and the next step's pause would put the check off by another interval.
/// </summary>
internal static class HealthWait
{
    private static readonly TimeSpan LongestAwaitedInterval = TimeSpan.FromMinutes(1);
    private static readonly TimeSpan TimeToCheck = TimeSpan.FromSeconds(30);
    private static readonly TimeSpan PollInterval = TimeSpan.FromMilliseconds(250);

    /// <summary>Never throws. A cancellation only ends the wait, because the step's work is done.</summary>
    public static async Task RunAsync(StepContext step, CancellationToken cancel)
    {
        var began = step.Clock.GetTimestamp();
        foreach (var (engine, name) in step.Downtime.Restarted)
        {
            try
            {
                await AwaitCheckAsync(engine, name, began, step, cancel);
            }
            catch (OperationCanceledException)
            {
                return;
            }
            catch (BackupException error)
            {
                step.Log.Debug("cannot read the health of {Container:l}: {Problem:l}", name, error.Message);
            }
        }
    }

    private static async Task AwaitCheckAsync(
        IContainerEngine engine, string name, long began, StepContext step, CancellationToken cancel)
    {
        while (await engine.FindContainerAsync(name, cancel)
            is { State: ContainerState.Running, Health: ContainerHealth.Outdated } container)
        {
            var interval = container.HealthInterval;
            if (interval > LongestAwaitedInterval)
            {
                step.Warn(
                    $"after a pause, Docker shows {name} as unhealthy for {Words.Duration(interval)}, until its next "
                    + "health check. A proxy may pass it over meanwhile. Shorten the check's interval to a minute");
                return;
            }

            if (step.Clock.GetElapsedTime(began) > interval + TimeToCheck)
            {
                step.Warn($"{name} has passed no health check since its pause. See `docker inspect {name}`");
                return;
            }

            step.Progress($"waiting for the health check of {name}");
            await Task.Delay(PollInterval, step.Clock, cancel);
        }
    }
}
