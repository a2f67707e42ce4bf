using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Snapshots;
using VBackup.Core.Files;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.Engine.Capturing;

/// <summary>A copy that is made while the containers run, and corrected while they are stopped or paused.</summary>
/// <remarks>
/// The last pass keeps a file only if its inode and change time are still those that were copied. No program can set
/// the change time. But that time comes from a coarse clock, and a write through mmap moves it only if the page
/// was clean. So the earlier passes flush the file system first, and copy only files that had been unchanged
/// for a moment by then.
/// </remarks>
internal sealed class Stage(SourceView source, Func<RawPath, bool>? isExcluded, string folder, StepContext step)
    : SourceCopy(folder)
{
    private const long BytesWorthWaitingFor = 32_000_000;
    private const int MaxLastPasses = 3;

    private static readonly TimeSpan QuietTime = TimeSpan.FromSeconds(2);

    private readonly StagedFolder _root = new(RawPath.Empty);
    private StagePass? _firstPass;

    public override string Directory => StagePass.TreeIn(Folder);

    /// <summary>
    /// Whether every write moves a file's change time. On tmpfs, FUSE and network file systems, for example, it may
    /// not.
    /// </summary>
    public static bool HasReliableTimes(MountPoint mount) =>
        mount.Type is "ext2" or "ext3" or "ext4" or "xfs" or "btrfs" or "f2fs";

    public override async Task PrepareAsync(CancellationToken cancel)
    {
        // All that is made in the folder would inherit its default ACL, so that is removed.
        ExtendedAttributes.Replace(RawPath.From(Folder), []);
        Disk.CreatePrivateDirectory(Directory);
        Disk.CreatePrivateDirectory(StagePass.LinksIn(Folder));
        _firstPass = await CopyQuietFilesAsync(cancel);
    }

    public override async Task CatchUpAsync(CancellationToken cancel)
    {
        // Large files that are still fresh, such as a dump that a hook has just written, are worth a short wait.
        if (_firstPass is { PostponedBytes: > BytesWorthWaitingFor, QuietSince: { } since })
        {
            var wait = since + (2 * QuietTime) - step.Clock.GetUtcNow();
            await Task.Delay(TimeSpan.FromTicks(Math.Clamp(wait.Ticks, 0, QuietTime.Ticks)), step.Clock, cancel);
        }

        await CopyQuietFilesAsync(cancel);
        await Disk.FlushFileSystemAsync(Folder, cancel);
    }

    public override async Task TakeAsync(CancellationToken cancel)
    {
        var pass = await CopyTheRestAsync(cancel);
        for (var passes = 1; pass.Missed.Any(); passes++)
        {
            if (passes >= MaxLastPasses)
            {
                throw new IOException(
                    $"in {source.Directory}, something that is not stopped keeps replacing {Words.Some(pass.Missed)}");
            }

            pass = await CopyTheRestAsync(cancel);
        }

        if (!pass.Unsettled.IsEmpty)
        {
            step.Warn(
                $"in {source.Directory}, these changed or vanished as they were read: {Words.Some(pass.Unsettled)}");
        }
    }

    /// <summary>Folders get their own modes and times only now, when nothing more is put into them.</summary>
    public override Task FinishAsync(CancellationToken cancel) => Task.Run(
        () =>
        {
            FileTree.Delete(StagePass.LinksIn(Folder));
            FinishFolders(cancel);

            // Free the list of files now, so that it does not add to the memory that the compressor needs.
            ProcessMemory.ReleaseUnused();
        },
        cancel);

    /// <summary>Inner folders come first, because a folder's own mode may forbid reaching into it.</summary>
    private void FinishFolders(CancellationToken cancel)
    {
        List<StagedFolder> outerFirst = [_root];
        for (var index = 0; index < outerFirst.Count; index++)
        {
            outerFirst.AddRange(outerFirst[index].Folders.Values);
        }

        foreach (var staged in Enumerable.Reverse(outerFirst))
        {
            cancel.ThrowIfCancellationRequested();
            staged.ClearEntries();
            EntryCopy.Apply(staged.Metadata!, RawPath.From(Directory) / staged.Path);
        }
    }

    private async Task<StagePass> CopyTheRestAsync(CancellationToken cancel)
    {
        var pass = new StagePass(source, isExcluded, Folder, step);
        await Task.Run(() => pass.Run(_root, cancel), cancel);
        step.Log.Debug("the last pass over {Source:l} copied {Size:l}", source.Directory, Words.Size(pass.CopiedBytes));
        return pass;
    }

    private async Task<StagePass> CopyQuietFilesAsync(CancellationToken cancel)
    {
        var quietSince = step.Clock.GetUtcNow() - QuietTime;
        var mounts = MountPoint.Within(source.Directory)
            .Prepend(MountPoint.Holding(source.Directory) with { Path = source.Directory })
            .ToLookup(HasReliableTimes, mount => mount.Path);
        await Task.WhenAll(mounts[true].Select(path => Disk.FlushFileSystemAsync(path, cancel)));
        var pass = new StagePass(source, isExcluded, Folder, step)
        {
            QuietSince = quietSince,
            Unreliable = [.. mounts[false].Select(path => RawPath.From(Paths.Below(source.Directory, path)!))],
        };
        await Task.Run(() => pass.Run(_root, cancel), cancel);
        return pass;
    }
}
