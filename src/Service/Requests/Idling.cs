using VBackup.Core.Files;

namespace VBackup.Service.Requests;

/// <summary>Gives back the memory of the last run. Left alone, an idle process allocates too little for that to ever happen.</summary>
internal static class Idling
{
    private static readonly TimeSpan Lull = TimeSpan.FromSeconds(3);

    public static async Task<T> UntilAsync<T>(Task<T> work)
    {
        await ((Task)work).WaitAsync(Lull).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        if (!work.IsCompleted)
        {
            GC.Collect();
            GC.WaitForPendingFinalizers();
            GC.Collect(GC.MaxGeneration, GCCollectionMode.Aggressive, blocking: true, compacting: true);

            // The compressor's buffers come from the C library.
            _ = Libc.TrimHeap(0);
        }

        return await work;
    }
}
