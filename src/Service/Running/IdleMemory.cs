using VBackup.Core.Platform.Files;

namespace VBackup.Service.Running;

/// <summary>Gives back the memory of the last run. Left alone, an idle process allocates too little for that to ever happen.</summary>
internal static class IdleMemory
{
    // The second is for what the compiler frees in the background, some time after the run.
    private static readonly TimeSpan[] Lulls = [TimeSpan.FromSeconds(3), TimeSpan.FromSeconds(30)];

    public static async Task<T> ReleaseWhileWaitingAsync<T>(Task<T> work)
    {
        foreach (var lull in Lulls)
        {
            await ((Task)work).WaitAsync(lull).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            if (!work.IsCompleted)
            {
                ProcessMemory.ReleaseUnused();
            }
        }

        return await work;
    }
}
