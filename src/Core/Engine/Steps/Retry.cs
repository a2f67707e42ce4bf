using VBackup.Core.Contracts;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Platform;

namespace VBackup.Core.Engine.Steps;

/// <summary>Tries a transfer again, after pauses that double.</summary>
internal static class Retry
{
    private static readonly TimeSpan LongestPause = TimeSpan.FromMinutes(15);

    public static async Task<T> RunAsync<T>(
        SyncPart sync, StepContext step, Func<Task<T>> attempt, CancellationToken cancel)
    {
        var pause = sync.RetryDelay;
        for (var number = 1; ; number++)
        {
            try
            {
                return await attempt();
            }
            catch (Exception error)
                when (number <= sync.Retries
                    && !cancel.IsCancellationRequested
                    && error is not BackupException { IsFinal: true })
            {
                step.Warn(
                    $"attempt {number} of {sync.Retries + 1} failed, "
                    + $"and the next came {Words.Duration(pause)} later: {error.Message}");
                await step.Tools.Connections.DisposeAsync();
                step.Progress($"waiting {Words.Duration(pause)} to try again");
                using (Liveness.ExpectSilence())
                {
                    await Task.Delay(pause, step.Clock, cancel);
                }

                pause = pause * 2 < LongestPause ? pause * 2 : LongestPause;
            }
        }
    }
}
