using VBackup.Core.Contracts;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.Engine.JobSteps;

/// <summary>
/// Where a drill unpacks a backup.
/// That is one folder, unless the job is encrypted and its sources lie on several disks.
/// Then each source is unpacked on its own disk, and the drill's folder holds a symlink to each.
/// </summary>
/// <param name="Root">The folder in which the drill's command finds the backup.</param>
internal sealed record DrillFolders(string Root, IReadOnlyList<Extraction> Extractions)
{
    public static DrillFolders InSaveDirectory(Job job, StepContext step) =>
        In(step.Workspace.NewDirectory("drill"), job);

    /// <summary>
    /// Unpacks into a new folder within the private parent, because the folder that is unpacked into gets the source's
    /// mode.
    /// </summary>
    public static DrillFolders In(string parent, Job job)
    {
        var folder = Disk.CreatePrivateDirectory(Path.Join(parent, job.Name));
        return new DrillFolders(folder, [new Extraction([""], folder)]);
    }
}
