namespace VBackup.Core.Platform;

internal static class Waiting
{
    /// <summary>
    /// Waits for a task, and returns whether it has ended in time. It does not throw the task's error.
    /// </summary>
    public static async Task<bool> EndsWithinAsync(this Task task, TimeSpan limit)
    {
        await task.WaitAsync(limit).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        return task.IsCompleted;
    }
}
