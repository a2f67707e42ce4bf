using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Snapshots;
using VBackup.Core.Files;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.Engine.Capturing;

/// <summary>
/// The <see cref="Stage"/> of a source that is a single file. The file is copied while the containers run, and again
/// while they are stopped if it has changed. It relies on the change time in the same way.
/// </summary>
internal sealed class FileStage(SourceView source, string folder, StepContext step) : SourceCopy(folder)
{
    private const int MaxLastCopies = 3;

    private static readonly TimeSpan QuietTime = TimeSpan.FromSeconds(2);

    // The status of the file that the stage holds. Null while it holds no sound copy.
    private FileStatus? _copied;

    public override string Directory => Path.Join(Folder, "file");

    public override async Task PrepareAsync(CancellationToken cancel)
    {
        // The copy would inherit the folder's default ACL, so that is removed.
        ExtendedAttributes.Replace(RawPath.From(Folder), []);
        if (!Stage.HasReliableTimes(MountPoint.Holding(source.Directory)))
        {
            return;
        }

        var quietSince = step.Clock.GetUtcNow() - QuietTime;
        await Disk.FlushFileSystemAsync(source.Directory, cancel);
        if (CurrentStatus() is var status && status.Changed < quietSince)
        {
            await CopyAsync(status, cancel);
        }
    }

    public override async Task TakeAsync(CancellationToken cancel)
    {
        for (var copies = 0; !HoldsCurrentFile(); copies++)
        {
            if (copies >= MaxLastCopies)
            {
                throw new IOException($"something that is not stopped keeps changing {source.Directory}");
            }

            await CopyAsync(CurrentStatus(), cancel);
        }
    }

    private FileStatus CurrentStatus() => source.Status is { IsFile: true } status
        ? status
        : throw new IOException($"the source {source.Directory} is gone");

    private bool HoldsCurrentFile() =>
        _copied is { } copied && CurrentStatus() is var now && now.IsSameEntry(copied) && now.Changed == copied.Changed;

    private async Task CopyAsync(FileStatus status, CancellationToken cancel)
    {
        var name = RawPath.From(Path.GetFileName(source.Directory));
        using var parent = OpenFolder.At(RawPath.From(Path.GetDirectoryName(source.Directory)!))
            ?? throw new IOException($"the source {source.Directory} is gone");
        FileTree.Delete(Directory);
        step.Progress("staging");
        var isSettled = await Task.Run(
            () => EntryCopy.Copy(parent, name, status, RawPath.From(Directory), cancel), cancel);
        _copied = isSettled ? status : null;
    }
}
