using VBackup.Core.Contracts;
using VBackup.Core.Engine.Capturing;
using VBackup.Core.Engine.Sources;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Model.Sources;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.Engine.Running;

/// <summary>
/// Where a drill unpacks a backup. That is one folder, unless the job is encrypted and its sources lie on several disks.
/// Then each source is unpacked on its own disk, and the drill's folder holds a symlink to each.
/// </summary>
/// <param name="Root">The folder in which the drill's command finds the backup.</param>
internal sealed record DrillFolders(string Root, IReadOnlyList<Extraction> Extractions)
{
    public static DrillFolders InSaveDirectory(Job job, StepContext step) => Single(step.Workspace.NewDirectory("drill"), job);

    /// <param name="sourceNames">Those in the backup.</param>
    public static async Task<DrillFolders> ForEncryptedAsync(
        Host host, Job job, RestorePoint point, IReadOnlyList<string> sourceNames, StepContext step, CancellationToken cancel)
    {
        var places = new PlaintextPlaces(host.Settings, new CapturePlaces(job.StateDirectory, [], []));
        var sizes = host.States.Load(job).Sizes;
        var namesByPlace = new Dictionary<string, List<string>>();
        foreach (var name in sourceNames)
        {
            var bytes = sizes.TryGetValue(name, out var size) ? size.Bytes : point.Size ?? 0;
            var place = places.Choose(await DataPathsAsync(host, job, name, cancel), bytes, "the drill's copy");
            namesByPlace[place] = [.. namesByPlace.GetValueOrDefault(place) ?? [], name];
        }

        if (namesByPlace.Count == 1)
        {
            return Single(NewFolderIn(namesByPlace.Keys.Single()), job);
        }

        var root = InSaveDirectory(job, step).Root;
        var extractions = new List<Extraction>();
        foreach (var (place, names) in namesByPlace)
        {
            var folder = Single(NewFolderIn(place), job).Root;
            names.ForEach(name => File.CreateSymbolicLink(Path.Join(root, name), Path.Join(folder, name)));
            extractions.Add(new Extraction(names, folder));
        }

        return new DrillFolders(root, extractions);

        string NewFolderIn(string place) => place == places.State
            ? step.Workspace.NewDirectory("drill")
            : step.Workspace.NewDirectoryIn(place, $"{job.StateDirectory}/drill");
    }

    /// <summary>One level down: the folder gets the mode of the source, and the one above keeps it private.</summary>
    private static DrillFolders Single(string parent, Job job)
    {
        var folder = Disk.CreatePrivateDirectory(Path.Join(parent, job.Name));
        return new DrillFolders(folder, [new Extraction([""], folder)]);
    }

    /// <summary>Where the live data of a source lies. Empty if that cannot be told, which is no reason to fail a drill.</summary>
    private static async Task<IReadOnlyList<string>> DataPathsAsync(Host host, Job job, string name, CancellationToken cancel)
    {
        try
        {
            if (job.Dumps.FirstOrDefault(dump => dump.SourceName == name) is { } dump)
            {
                return (await host.Databases.FindAsync(job, dump, cancel)).DataPaths;
            }

            if (job.Project is not null && name == ProjectManifest.SourceName)
            {
                return [Paths.Real(job.Project.Path)];
            }

            var projectSources = job.Project is null ? [] : (await ProjectContents.ReadAsync(host, job, cancel)).Sources;
            var source = job.Sources.Concat(projectSources).FirstOrDefault(source => source.Name == name);
            var directory = source is null ? null : await host.Sources.LocateAsync(source, cancel);
            return directory is null ? [] : [host.Sources.BoundFolder(directory) ?? directory];
        }
        catch (BackupException)
        {
            return [];
        }
    }
}
