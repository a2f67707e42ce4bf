using VBackup.Core.Contracts;
using VBackup.Core.Engine.Capturing;
using VBackup.Core.Engine.Dumping;
using VBackup.Core.Engine.Sources;
using VBackup.Core.Files;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Model.Sources;
using VBackup.Core.Platform.Files;
using VBackup.Core.State.Undo;
using VBackup.Core.State.Undo.Entries;

namespace VBackup.Core.Engine.JobSteps;

/// <summary>
/// Writes a project's manifest and the database dumps for one backup. The undo log sees to their removal.
/// </summary>
internal sealed class SourceGenerator(
    SourceFinder sources, DatabaseFinder databases, GeneratedSourcePlaces places, Job job, StepContext step,
    UndoLog undoLog)
{
    private readonly List<string> _actions = [];

    /// <summary>What a dry run prints. A dry run writes nothing.</summary>
    public IReadOnlyList<string> Actions => _actions;

    public async Task<List<SourceView>> GenerateAsync(ProjectContents? project, CancellationToken cancel)
    {
        var generated = new List<SourceView>();
        if (project is not null)
        {
            generated.Add(await WriteManifestAsync(project, cancel));
        }

        foreach (var dump in job.Dumps)
        {
            generated.Add(await DumpAsync(await databases.FindAsync(job, dump, cancel), cancel));
        }

        return generated;
    }

    private async Task<SourceView> WriteManifestAsync(ProjectContents project, CancellationToken cancel)
    {
        var manifest = await project.ManifestAsync(cancel);
        _actions.AddRange(project.Describe());
        var parent = await places.ChooseAsync(ProjectManifest.SourceName, [Paths.Real(job.Project!.Path)], cancel);
        return await WriteAsync(
            ProjectManifest.SourceName, parent, folder => Task.Run(() => manifest.WriteTo(folder), cancel));
    }

    private async Task<SourceView> DumpAsync(Database database, CancellationToken cancel)
    {
        var name = database.Dump.SourceName;
        var dataPaths = await database.PathsOnDataDiskAsync(job, step, cancel);
        var parent = await places.ChooseAsync(name, dataPaths, cancel);
        var destination = parent is null ? "" : $", into {parent}";
        _actions.Add($"dump {database.Place} ({database.Dump.Type}) as \"{name}\", while it runs{destination}");
        if (!step.IsDryRun)
        {
            await sources.RequireNotHalfSwappedAsync(database.DataPaths, cancel);
        }

        try
        {
            return await WriteAsync(name, parent, folder => database.DumpAsync(folder, step, cancel));
        }
        catch (Exception error) when (error is BackupException or IOException)
        {
            var remedy = parent == MemoryFolder.Location && error is IOException
                ? $" It is kept in memory, because the job is encrypted. {PlaintextPlaces.Remedy}."
                : "";
            throw new BackupException($"the dump \"{name}\" failed: {error.Message}{remedy}", error);
        }
    }

    /// <param name="parent">
    /// The folder below which the source is written. Null for the job's own folder in <c>save_dir</c>.
    /// </param>
    private async Task<SourceView> WriteAsync(string name, string? parent, Func<string, Task> fill)
    {
        var usualFolder = GeneratedSources.FolderIn(job.StateDirectory);
        var key = Path.Join(usualFolder, name);
        var folder = Paths.Real(Path.Join(parent is null ? usualFolder : Scratch.OutsideFolder(parent, key), name));
        var view = new SourceView(name, folder, []) { IsGenerated = true };
        if (step.IsDryRun)
        {
            return view;
        }

        if (parent is null)
        {
            undoLog.Record(new GeneratedSources());
        }
        else
        {
            // The workspace keeps its own record of the folders outside save_dir.
            step.Workspace.NewDirectoryIn(parent, key);
        }

        FileTree.Delete(folder);
        await fill(Disk.CreatePrivateDirectory(folder));
        return view;
    }
}
