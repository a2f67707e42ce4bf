namespace VBackup.Core.Platform.Files;

/// <summary>The process's own memory.</summary>
internal static class ProcessMemory
{
    /// <summary>Returns what is unused to the system. The runtime would keep it for a long time.</summary>
    public static void ReleaseUnused()
    {
        GC.Collect();
        GC.WaitForPendingFinalizers();
        GC.Collect(GC.MaxGeneration, GCCollectionMode.Aggressive, blocking: true, compacting: true);

        // The compressor's and the compiler's buffers come from the C library.
        _ = Libc.TrimHeap(0);
    }
}
