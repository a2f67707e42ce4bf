using System.Collections.Concurrent;
using System.Runtime.ExceptionServices;

namespace VBackup.Core.Platform.Files;

/// <summary>Works through a tree level by level, on all cores.</summary>
internal static class ParallelWalk
{
    /// <param name="visit">Returns the folders to visit next.</param>
    public static void Run<T>(T root, Func<T, IEnumerable<T>> visit, CancellationToken cancel)
        where T : class
    {
        var options = new ParallelOptions
        {
            MaxDegreeOfParallelism = Environment.ProcessorCount,
            CancellationToken = cancel,
        };
        try
        {
            for (T[] level = [root]; level.Length > 0;)
            {
                var next = new ConcurrentQueue<T>();
                Parallel.ForEach(Partitioner.Create(level, loadBalance: true), options, folder =>
                {
                    foreach (var child in visit(folder))
                    {
                        next.Enqueue(child);
                    }
                });
                level = [.. next];
            }
        }
        catch (AggregateException errors)
        {
            ExceptionDispatchInfo.Throw(errors.InnerExceptions[0]);
        }
    }
}
