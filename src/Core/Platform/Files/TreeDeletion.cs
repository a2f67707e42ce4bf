using VBackup.Core.Files;

namespace VBackup.Core.Platform.Files;

/// <summary>
/// Deletes a tree for <see cref="FileTree.Delete(RawPath)"/>. It uses no recursion, because a tree may be deeper than
/// the stack allows.
/// </summary>
internal static class TreeDeletion
{
    // Deleting waits for the disk more than for a core, most of all on a file system that discards what it frees.
    private const int Threads = 16;
    private const int BatchSize = 128;

    public static void Run(RawPath root)
    {
        FileTree.Unlock(root);
        List<RawPath> folders = [root];
        RemoveAll(FilesOpeningFolders());
        foreach (var level in folders.GroupBy(Depth).OrderByDescending(level => level.Key))
        {
            RemoveAll(level);
        }

        IEnumerable<RawPath> FilesOpeningFolders()
        {
            foreach (var (path, status) in FileTree.Walk(root, _ => false))
            {
                if (status.IsDirectory)
                {
                    FileTree.Unlock(root / path);
                    folders.Add(root / path);
                }
                else
                {
                    yield return root / path;
                }
            }
        }
    }

    private static int Depth(RawPath path) => path.Bytes.AsSpan().Count('/');

    /// <summary>Starts threads only if there is more than one batch, as most trees are small.</summary>
    private static void RemoveAll(IEnumerable<RawPath> paths)
    {
        using var batches = paths.Chunk(BatchSize).GetEnumerator();
        var gate = new Lock();
        var first = NextBatch();
        Array.ForEach(first, FileTree.Remove);
        if (first.Length == BatchSize)
        {
            var workers = Enumerable.Range(0, Threads).Select(_ => Task.Factory.StartNew(
                RemoveTheRest, CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default));
            Task.WhenAll(workers).GetAwaiter().GetResult();
        }

        void RemoveTheRest()
        {
            while (NextBatch() is [_, ..] batch)
            {
                Array.ForEach(batch, FileTree.Remove);
            }
        }

        RawPath[] NextBatch()
        {
            lock (gate)
            {
                return batches.MoveNext() ? batches.Current : [];
            }
        }
    }
}
