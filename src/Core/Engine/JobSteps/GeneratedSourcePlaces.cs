using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Containers;
using VBackup.Core.Contracts.Sources;
using VBackup.Core.Engine.Capturing;
using VBackup.Core.Engine.Containers;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Model.Jobs;

namespace VBackup.Core.Engine.JobSteps;

/// <summary>
/// Chooses where a backup puts the sources that it makes itself: the dumps, and a project's manifest.
/// </summary>
/// <param name="sizes">The sizes of the sources by name, as the last backup found them.</param>
internal sealed class GeneratedSourcePlaces(
    Settings settings, IContainerEngine engine, Job job, IReadOnlyList<SourceView> sources,
    IReadOnlyDictionary<string, SourceSize> sizes)
{
    /// <param name="dataPaths">Where the data lies from which the source is made.</param>
    /// <returns>Null for the usual place, the job's own folder in <c>save_dir</c>.</returns>
    public async Task<string?> ChooseAsync(string name, IReadOnlyList<string> dataPaths, CancellationToken cancel)
    {
        if (!job.Backup!.IsEncrypted)
        {
            return null;
        }

        // Like a stage, the source has to outlast the restart of the stopped containers.
        // It does not belong among the database's own files either.
        var containers = sources.Count == 0
            ? []
            : await ContainerFinder.ForStepAsync(engine, job.Backup.Setup, sources, cancel);
        List<SourceView> occupied = [.. sources, .. dataPaths.Select(path => new SourceView("", path, []))];
        var places = new PlaintextPlaces(settings, new CapturePlaces(job.StateDirectory, occupied, containers));
        var parent = places.Choose(dataPaths, sizes.GetValueOrDefault(name).Bytes, $"\"{name}\"");
        return parent == places.State ? null : parent;
    }
}
