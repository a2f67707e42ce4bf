namespace VBackup.Core.Platform.Files;

internal static class ProcessMemory
{
    /// <summary>Returns unused memory to the system. The runtime would keep that memory for a long time.</summary>
    public static void ReleaseUnused()
    {
        GC.Collect();
        GC.WaitForPendingFinalizers();
        GC.Collect(GC.MaxGeneration, GCCollectionMode.Aggressive, blocking: true, compacting: true);

        // The compressor's and the compiler's buffers come from the C library.
        _ = Libc.TrimHeap(0);
    }
}
