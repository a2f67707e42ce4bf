using VBackup.Core.Contracts;
using VBackup.Core.Files;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.Engine.Restoring;

/// <summary>
/// The rules for restoring a source that is a single file. The config does not say which sources are files, and the
/// file may be gone. So the backup decides: it holds a file under the source's name, rather than a folder.
/// </summary>
internal static class FileTargets
{
    /// <summary>Throws unless the entry at this path can be renamed.</summary>
    public static void RequireReplaceable(string path)
    {
        if (MountPoint.Holding(path).Path == path)
        {
            throw new BackupException(
                $"{path} is a mount point, and cannot be replaced. Mount the folder that holds it instead, "
                + "or use --restore-to and copy the file over it.");
        }

        if (Path.GetDirectoryName(path) is { } parent && !Paths.IsWritable(parent))
        {
            throw new BackupException(
                $"to replace {path}, this user has to be able to write to {parent}. Run as root, or use --restore-to.");
        }
    }

    /// <summary>
    /// The time of the folder into which a target is extracted. A backup of a folder sets it back to that folder's
    /// own. A backup of a single file holds no folder, and cannot. Null for a target that cannot be a file.
    /// </summary>
    public static DateTimeOffset? TimeOfTop(PreparedTarget target) =>
        target.Planned.MayBeFile ? FileStatus.Of(RawPath.From(target.Work.New))?.Modified : null;

    /// <summary>Looks at what was extracted for a target. Throws if that may not take the target's place.</summary>
    /// <param name="wasFolder">Whether a job's only source is known to have been a folder.</param>
    /// <returns>The target, marked as a file if the backup holds a file for it.</returns>
    public static PreparedTarget Recognize(PreparedTarget target, bool wasFolder, StepContext step)
    {
        if (!target.Planned.MayBeFile)
        {
            return target;
        }

        var file = target.Planned.Source.Name.Length > 0 ? target.Extracted : FindUnnamed(target, wasFolder, step);
        if (file is null || !IsFile(file))
        {
            if (target.Planned.IsFile)
            {
                throw new BackupException(
                    $"{target.Directory} is a file, and the backup holds no such file. "
                    + "If it was a folder then, move the file away. --restore-to shows what the backup holds.");
            }

            return target;
        }

        // Docker leaves an empty folder where a file that it is to mount is missing. That one may be replaced.
        if (FileTree.Names(RawPath.From(target.Directory)).Exists(name => !IsWorkFolder(name)))
        {
            throw new BackupException(
                $"{target.Directory} is a folder now, and the backup holds a file. "
                + "Move the folder away, or use --restore-to.");
        }

        RequireReplaceable(target.Directory);
        return target with { Planned = target.Planned with { IsFile = true }, Extracted = file };

        bool IsWorkFolder(RawPath name) => Path.Join(target.Directory, $"{name}") == target.Work.Root;
    }

    /// <summary>
    /// Finds a job's only source in a copy that does not record the names of its sources. There the file
    /// <c>/opt/app</c> has the same path as the file in a folder <c>/opt/app</c> that holds only <c>app</c>.
    /// </summary>
    /// <returns>Null if the source is to be restored as a folder.</returns>
    private static string? FindUnnamed(PreparedTarget target, bool wasFolder, StepContext step)
    {
        if (wasFolder)
        {
            return null;
        }

        var file = Path.Join(target.Work.New, target.Planned.Source.LastPart);
        if (target.Planned.IsFile)
        {
            return file;
        }

        if (target.Planned is not { HoldsData: false, Paths: [""] }
            || !IsFile(file)
            || FileTree.Names(RawPath.From(target.Work.New)).Count > 1)
        {
            return null;
        }

        var advice = target.IsNewFolder
            ? "as a file. For a folder, put an empty folder in its place"
            : "into the folder that is there. For a file, remove that folder";
        step.Log.Information(
            "the copy holds only a file with the name of {Path:l}. It is restored {Advice:l} and restore again",
            target.Directory, advice);
        return target.IsNewFolder ? file : null;
    }

    private static bool IsFile(string path) => FileStatus.Of(RawPath.From(path)) is { IsFile: true };
}
