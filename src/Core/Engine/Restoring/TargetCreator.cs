using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Containers;
using VBackup.Core.Engine.Sources;
using VBackup.Core.Model.Sources;
using VBackup.Core.State.Undo;
using VBackup.Core.State.Undo.Entries;

namespace VBackup.Core.Engine.Restoring;

/// <summary>
/// Creates the folders and volumes that a restore finds missing, and chooses a work folder for each target.
/// A missing file gets an empty folder too, which the swap replaces once the backup has shown what it holds.
/// </summary>
internal sealed class TargetCreator(IContainerEngine engine, SourceFinder sources)
{
    public async Task<List<PreparedTarget>> CreateAsync(
        IReadOnlyList<RestoreTarget> targets, StepContext step, UndoLog undoLog, CancellationToken cancel)
    {
        var volumes = targets.Where(target => target.Directory is null)
            .Select(target => DefinitionOf(target.Source)).ToList();
        var folders = targets.Where(target => !target.Source.IsVolume).Select(target => target.Directory);
        var missingFolders = NewTargets.MissingFolders(folders.Concat(volumes.Select(LocalFolderOf)).OfType<string>());
        if (missingFolders.Count + volumes.Count > 0)
        {
            undoLog.Record(new NewTargets(missingFolders, volumes.ConvertAll(volume => volume.Name), engine.Address));
        }

        var prepared = new List<PreparedTarget>();
        foreach (var target in targets)
        {
            var directory = target.Directory ?? await CreateVolumeAsync(target.Source, cancel);
            if (!target.Source.IsVolume && !target.IsFile)
            {
                Directory.CreateDirectory(directory);
            }

            var isNewFolder = missingFolders.Contains(directory);
            var work = WorkFolder.For(directory, step.Clock.GetUtcNow());
            prepared.Add(new PreparedTarget(target with { Directory = directory }, work, isNewFolder));
        }

        return prepared;
    }

    private static VolumeDefinition DefinitionOf(Source source) =>
        source.Definition ?? VolumeDefinition.Plain(source.Location);

    /// <summary>The folder of this machine that a volume binds, if it binds one.</summary>
    private string? LocalFolderOf(VolumeDefinition volume) => engine.IsLocal ? volume.BoundPath : null;

    private async Task<string> CreateVolumeAsync(Source source, CancellationToken cancel)
    {
        var volume = DefinitionOf(source);
        if (LocalFolderOf(volume) is { } folder)
        {
            Directory.CreateDirectory(folder);
        }

        // A request that is abandoned halfway could create the volume after the clean-up has looked for it.
        await engine.CreateVolumeAsync(volume, CancellationToken.None);
        return await sources.LocateAsync(source, cancel)
            ?? throw new BackupException($"Docker did not create the {source}.");
    }
}
