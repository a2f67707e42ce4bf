using VBackup.Core.Platform.Files;

namespace VBackup.Service.Running;

/// <summary>
/// Returns the memory of the last run to the system.
/// An idle process allocates too little for the garbage collector to do so by itself.
/// </summary>
internal static class IdleMemory
{
    // The second release is for the memory that the just-in-time compiler frees some time after the run.
    private static readonly TimeSpan[] Delays = [TimeSpan.FromSeconds(3), TimeSpan.FromSeconds(30)];

    public static async Task<T> ReleaseWhileWaitingAsync<T>(Task<T> work)
    {
        foreach (var delay in Delays)
        {
            await ((Task)work).WaitAsync(delay).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            if (!work.IsCompleted)
            {
                ProcessMemory.ReleaseUnused();
            }
        }

        return await work;
    }
}
