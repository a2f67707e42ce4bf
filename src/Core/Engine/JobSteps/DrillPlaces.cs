using VBackup.Core.Contracts;
using VBackup.Core.Engine.Capturing;
using VBackup.Core.Engine.Dumping;
using VBackup.Core.Engine.Sources;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Model.Sources;
using VBackup.Core.Platform.Files;
using VBackup.Core.State.Jobs;

namespace VBackup.Core.Engine.JobSteps;

/// <summary>
/// Chooses where a drill unpacks the backup of an encrypted job, so that no plain data lands on another disk.
/// </summary>
internal sealed class DrillPlaces(
    Settings settings, StateStore states, SourceFinder sources, ProjectInspector projects, DatabaseFinder databases)
{
    /// <param name="sourceNames">The names of the sources in the backup.</param>
    public async Task<DrillFolders> ForEncryptedAsync(
        Job job, RestorePoint point, IReadOnlyList<string> sourceNames, StepContext step, CancellationToken cancel)
    {
        var places = new PlaintextPlaces(settings, new CapturePlaces(job.StateDirectory, [], []));
        var sizes = states.Load(job).Sizes;
        var namesByPlace = new Dictionary<string, List<string>>();
        foreach (var name in sourceNames)
        {
            var bytes = sizes.TryGetValue(name, out var size) ? size.Bytes : point.Size ?? 0;
            var place = places.Choose(await DataPathsAsync(job, name, cancel), bytes, "the drill's copy");
            namesByPlace[place] = [.. namesByPlace.GetValueOrDefault(place) ?? [], name];
        }

        if (namesByPlace.Count == 1)
        {
            return DrillFolders.In(NewFolderIn(namesByPlace.Keys.Single()), job);
        }

        var root = DrillFolders.InSaveDirectory(job, step).Root;
        var extractions = new List<Extraction>();
        foreach (var (place, names) in namesByPlace)
        {
            var folder = DrillFolders.In(NewFolderIn(place), job).Root;
            foreach (var name in names)
            {
                File.CreateSymbolicLink(Path.Join(root, name), Path.Join(folder, name));
            }

            extractions.Add(new Extraction(names, folder));
        }

        return new DrillFolders(root, extractions);

        string NewFolderIn(string place) => place == places.State
            ? step.Workspace.NewDirectory("drill")
            : step.Workspace.NewDirectoryIn(place, $"{job.StateDirectory}/drill");
    }

    /// <summary>
    /// Where the live data of a source lies. Empty if that cannot be told, which is no reason to fail a drill.
    /// </summary>
    private async Task<IReadOnlyList<string>> DataPathsAsync(Job job, string name, CancellationToken cancel)
    {
        try
        {
            if (job.Dumps.FirstOrDefault(dump => dump.SourceName == name) is { } dump)
            {
                return (await databases.FindAsync(job, dump, cancel)).DataPaths;
            }

            if (job.Project is not null && name == ProjectManifest.SourceName)
            {
                return [Paths.Real(job.Project.Path)];
            }

            var projectSources = job.Project is null ? [] : (await projects.ReadAsync(job, cancel)).Sources;
            var source = job.Sources.Concat(projectSources).FirstOrDefault(
                source => source.Name == name || (source.Name.Length == 0 && source.LastPart == name));
            var directory = source is null ? null : await sources.LocateAsync(source, cancel);
            return directory is null ? [] : [sources.BoundFolder(directory) ?? directory];
        }
        catch (BackupException)
        {
            return [];
        }
    }
}
