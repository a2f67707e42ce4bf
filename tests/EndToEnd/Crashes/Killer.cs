using System.Diagnostics;

namespace VBackup.Tests.EndToEnd.Crashes;

/// <summary>
/// Kills one command at a random moment. Half are times; the rest are counts of changes to names in a folder,
/// which find the few milliseconds of a commit, a prune or a swap.
/// </summary>
/// <param name="aimsLate">Only at the second half of the changes, which is where a backup prunes.</param>
public sealed class Killer(Func<Child> start, string watched, Random random, bool aimsLate)
{
    private TimeSpan _duration;
    private int _changes;

    /// <summary>From the last kill until all that the command had started was gone, its guardian too.</summary>
    public TimeSpan Aftermath { get; private set; }

    /// <summary>Lets it run to its end, to learn how long it takes.</summary>
    public void Measure() => Run(Timeout.InfiniteTimeSpan, int.MaxValue, withChildren: false).Succeeds();

    /// <returns>How it ended, which may be by itself, and the moment in words.</returns>
    public (Result Result, string Moment) Strike(bool withChildren)
    {
        var (share, byTime) = aimsLate
            ? (0.5 + (random.NextDouble() / 2), false)
            : (random.NextDouble(), random.Next(2) == 0 || _changes == 0);
        var (time, change) = byTime ? (_duration * share, int.MaxValue) : (Timeout.InfiniteTimeSpan, 1 + (int)(_changes * share));
        return (Run(time, change, withChildren), byTime ? $"after {time.TotalMilliseconds:0} ms" : $"at change {change} of {_changes}");
    }

    private Result Run(TimeSpan time, int change, bool withChildren)
    {
        var (changes, running) = (0, Stopwatch.StartNew());
        var isTime = new ManualResetEventSlim();
        using var watcher = new FileSystemWatcher(Directory.CreateDirectory(watched).FullName)
        {
            IncludeSubdirectories = true,
            NotifyFilter = NotifyFilters.FileName | NotifyFilters.DirectoryName,
        };
        watcher.Created += Count;
        watcher.Deleted += Count;
        watcher.Renamed += Count;
        watcher.EnableRaisingEvents = true;

        using var child = start();
        while (!child.HasExited && running.Elapsed < Eventually.Patience)
        {
            if (isTime.Wait(2) || (time >= TimeSpan.Zero && running.Elapsed > time))
            {
                (withChildren ? (Action)child.CutPower : child.Kill)();
                break;
            }
        }

        var killedAt = running.Elapsed;
        var result = child.Wait();
        Aftermath = running.Elapsed - killedAt;
        (_duration, _changes) = result.ExitCode == 0 ? (running.Elapsed, changes) : (_duration, _changes);
        return result;

        void Count(object sender, FileSystemEventArgs changed)
        {
            if (Interlocked.Increment(ref changes) == change)
            {
                isTime.Set();
            }
        }
    }
}
