using System.Collections.Concurrent;
using VBackup.Core.Contracts;
using VBackup.Core.Files;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.FileSystems;
using VBackup.Core.Tools;

namespace VBackup.Core.Engine.Capturing;

/// <summary>
/// A source that borg or restic reads in place, on the host or behind a helper container.
/// These tools find changes by the change times of files, and this class makes those times show every change.
/// </summary>
internal sealed class LiveSource(SourceView source, Func<RawPath, bool>? isExcluded, StepContext step)
{
    // The values of UTIME_NOW and UTIME_OMIT.
    private const long Now = (1L << 30) - 1;
    private const long Unchanged = (1L << 30) - 2;

    private bool IsInHelper => VolumePath.NameIn(source.Directory) is not null;

    /// <summary>The mounts on the host that hold files of the source, each with a path within the source.</summary>
    private IEnumerable<MountPoint> Mounts =>
        MountsWithin(source, isExcluded).Prepend(MountPoint.Holding(source.Directory) with { Path = source.Directory });

    /// <summary>The mounts below a source, without those that the backup leaves out.</summary>
    public static IEnumerable<MountPoint> MountsWithin(SourceView source, Func<RawPath, bool>? isExcluded) =>
        MountPoint.Within(source.Directory).Where(mount => source.Overlaps(mount.Path)
            && isExcluded?.Invoke(RawPath.From(Paths.Below(source.Directory, mount.Path)!)) != true);

    /// <summary>The time by the clock that dates the source's files. An engine may run in a virtual machine.</summary>
    public async Task<DateTimeOffset> ReadClockAsync(CancellationToken cancel) => IsInHelper
        ? DateTimeOffset.FromUnixTimeSeconds(long.Parse(await AskHelperAsync("date +%s", cancel)))
        : step.Clock.GetUtcNow();

    public async Task<bool> HasReliableTimesAsync(CancellationToken cancel)
    {
        if (!IsInHelper)
        {
            return Mounts.All(Stage.HasReliableTimes);
        }

        var mounts = MountPoint.Parse(await AskHelperAsync($"cat {MountPoint.TableFile}", cancel))
            .FindAll(mount => Paths.Below(source.Directory, mount.Path) is not null);
        return mounts.Count > 0 && mounts.TrueForAll(Stage.HasReliableTimes);
    }

    /// <summary>Writes all dirty pages to disk, so that the next write through mmap moves its file's times.</summary>
    /// <returns>False after an error, which may be that of any file on the disk and so fails no backup.</returns>
    public async Task<bool> TryFlushAsync(CancellationToken cancel)
    {
        IEnumerable<string> paths = IsInHelper
            ? [source.Directory]
            : Mounts.Where(Stage.HasReliableTimes).Select(mount => mount.Path);
        try
        {
            foreach (var path in paths)
            {
                await Task.Run(() => source.Files.Flush(RawPath.From(path)), cancel).WaitAsync(cancel);
            }

            return true;
        }
        catch (IOException error)
        {
            step.Log.Debug("could not flush {Source:l}: {Problem:l}", source.Directory, error.Message);
            return false;
        }
    }

    /// <summary>Only root and a file's owner can mark that file, and nobody can on a read-only mount.</summary>
    public bool MayMarkEveryFile(CancellationToken cancel)
    {
        if (IsInHelper || Environment.IsPrivilegedProcess)
        {
            return IsInHelper || Mounts.All(mount => Paths.IsWritable(mount.Path));
        }

        var user = Libc.EffectiveUser();
        var ownsAll = Paths.IsWritable(source.Directory);
        source.VisitData(isExcluded, NoteOwner, cancel);
        return ownsAll;

        void NoteOwner(RawPath _, FileStatus status)
        {
            if (status.IsFile && status.User != user)
            {
                ownsAll = false;
            }
        }
    }

    /// <summary>
    /// Gives a new change time to each file that has changed since a moment. It does so by setting the file's access
    /// time to the present, and alters nothing else.
    /// </summary>
    /// <returns>False if a file could not be marked.</returns>
    public async Task<bool> TryMarkChangedSinceAsync(DateTimeOffset since, CancellationToken cancel)
    {
        var changed = new ConcurrentDictionary<RawPath, DateTimeOffset>();
        try
        {
            await Task.Run(() => source.VisitData(isExcluded, NoteIfChanged, cancel), cancel);
            if (changed.IsEmpty)
            {
                return true;
            }

            // If the file system keeps only whole seconds, a mark within the same second would change nothing.
            if (changed.Values.Any(time => time.Ticks % TimeSpan.TicksPerSecond == 0))
            {
                await Task.Delay(TimeSpan.FromSeconds(1), step.Clock, cancel);
            }

            await (IsInHelper ? MarkInHelperAsync(changed.Keys, cancel) : Task.Run(() => Mark(changed.Keys), cancel));
            return true;
        }
        catch (Exception error) when (error is IOException or ToolException)
        {
            step.Log.Debug("the second pass cannot rely on the first: {Problem:l}", error.Message);
            return false;
        }

        void NoteIfChanged(RawPath path, FileStatus status)
        {
            if (status.IsFile && status.Changed >= since)
            {
                changed[source.Root / path] = status.Changed;
            }
        }
    }

    private void Mark(IEnumerable<RawPath> files)
    {
        foreach (var file in files)
        {
            step.KeepAlive();
            if (Libc.ChangeTimes(Libc.CurrentDirectory, file.ToNative(), [0, Now, 0, Unchanged], Libc.NoFollow) != 0
                && Libc.LastError is not (Libc.NoSuchEntry or Libc.NotADirectory))
            {
                throw Libc.Failure("set the access time of", file);
            }
        }
    }

    private Task<ToolResult> MarkInHelperAsync(IEnumerable<RawPath> files, CancellationToken cancel)
    {
        var call = HelperShell.Sh.Call("-c", "xargs -0 touch -a -c -h").Writing(source.Directory);
        byte[] names = [.. files.SelectMany(file => file.ToNative())];
        return step.Tools.RunAsync(
            call with { Input = (input, token) => input.WriteAsync(names, token).AsTask() }, cancel);
    }

    private Task<string> AskHelperAsync(string command, CancellationToken cancel) => ToolRunner.ReadAsync(
        HelperShell.Sh.Call("-c", command).Reading(source.Directory), call => step.Tools.RunAsync(call, cancel));
}
