using VBackup.Core.Contracts;
using VBackup.Core.Engine.Capturing;
using VBackup.Core.Engine.Dumping;
using VBackup.Core.Engine.Guarding;
using VBackup.Core.Engine.Sources;
using VBackup.Core.Files;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Model.Sources;
using VBackup.Core.Platform.Files;
using VBackup.Core.State.Jobs;

namespace VBackup.Core.Engine.Running;

/// <summary>
/// Gathers all that one backup reads: the job's folders and volumes, those of its Compose project, and what has to be made first,
/// which is the dumps and the project's manifest. Disposing removes what was made.
/// </summary>
/// <param name="isStrict">Whether a source that is gone or emptied fails the step.</param>
internal sealed class BackupSources(Host host, Job job, bool isStrict, StepContext step) : IAsyncDisposable
{
    private readonly List<string> _actions = [];
    private readonly HashSet<string> _madeFolders = [];

    /// <summary>For a dry run, which makes nothing.</summary>
    public IReadOnlyList<string> Actions => _actions;

    /// <summary>It is the same at each run, for the modules that go by paths.</summary>
    public static string MadeFolder(string stateDirectory) => Path.Join(stateDirectory, "made");

    /// <returns>The sources, and a survey of them and of the project's mounted folders.</returns>
    public async Task<(IReadOnlyList<SourceView>, SourceScan)> GatherAsync(JobState state, CancellationToken cancel)
    {
        var project = job.Project is null ? null : await ProjectContents.ReadAsync(host, job, cancel);
        var found = await host.Sources.ViewAsync(job, [.. project?.Sources ?? [], .. job.Sources], step, cancel);
        if (project is not null)
        {
            found = [.. found.Select(view => MarkOtherFiles(view, project))];
        }

        var watched = await host.Sources.ViewAsync(job, project?.DataFolders ?? [], step, cancel);
        var made = new List<SourceView>();
        var places = new GeneratedSourcePlaces(host, job, found, state.Sizes);
        if (project is not null)
        {
            ReportGaps(project, state);
            var manifest = await project.ManifestAsync(cancel);
            _actions.AddRange(project.Describe());
            var parent = await places.ChooseAsync(ProjectManifest.SourceName, [Paths.Real(job.Project!.Path)], cancel);
            made.Add(await MakeAsync(ProjectManifest.SourceName, parent, folder => Task.Run(() => manifest.WriteTo(folder), cancel)));
        }

        foreach (var dump in job.Dumps)
        {
            var database = await host.Databases.FindAsync(job, dump, cancel);
            var dataPaths = await database.PathsOnDataDiskAsync(job, step, cancel);
            made.Add(await DumpAsync(database, await places.ChooseAsync(dump.SourceName, dataPaths, cancel), cancel));
        }

        RequireNoneHidden([.. found, .. made]);
        var (module, bare) = (job.Backup!.Instance as IExcluding, host.Settings.NoDocker);
        var scan = await SourceScan.OfAsync([.. found, .. step.IsDryRun ? [] : made], module, bare, step, cancel);
        scan = scan with { Sources = [.. found, .. made] };
        if (!step.IsDryRun && made.Find(source => scan.Sizes[source.Name] != source.Measure(null, cancel)) is { } cut)
        {
            throw new BackupException($"the exclude patterns would leave out part of \"{cut.Name}\". Narrow them.");
        }

        StrayExcludes.Check(job.Backup, scan, bare, step);
        return (scan.Sources, scan.With(await SourceScan.OfAsync(watched, module: null, bare, step, cancel)));
    }

    public async ValueTask DisposeAsync()
    {
        foreach (var folder in _madeFolders)
        {
            await step.FollowUpAsync("remove the dumps", () => Task.Run(() => FileTree.Delete(folder)));
        }
    }

    private static SourceView MarkOtherFiles(SourceView view, ProjectContents project) =>
        view.Name == ProjectManifest.FilesName ? view with { OtherFiles = project.OtherEntries } : view;

    /// <summary>A module that goes by paths leaves a folder out of all its sources, and would drop one that lies there.</summary>
    private void RequireNoneHidden(List<SourceView> sources)
    {
        var hidden =
            from outer in job.Backup!.Instance is IPathBound && sources.Exists(source => source.IsGenerated) ? sources : []
            from inner in sources
            where inner != outer && Paths.Below(outer.Directory, inner.Directory) is not null && !outer.Overlaps(inner.Directory)
            select $"{job.Backup.Type} cannot take {inner.Directory}, which lies in a part of {outer.Directory} that is left out. "
                + $"Move {(inner.IsGenerated ? "save_dir" : "it")} out of there, or use tar-zstd.";
        if (hidden.FirstOrDefault() is { } problem)
        {
            throw new BackupException(problem);
        }
    }

    private void ReportGaps(ProjectContents project, JobState state)
    {
        foreach (var gap in project.Gaps.Where(gap => !gap.IsIntended))
        {
            step.Warn(gap.IsFatal || (isStrict && gap.SourceName is { } name && state.HeldData.GetValueOrDefault(name))
                ? throw new BackupException($"{gap}. Restore it, or name it in compose_project.leave_out.")
                : $"{gap}, and is not backed up. {gap.Remedy}name it in compose_project.leave_out");
        }
    }

    private async Task<SourceView> DumpAsync(Database database, string? parent, CancellationToken cancel)
    {
        var (name, type) = (database.Dump.SourceName, database.Dump.Type);
        _actions.Add($"dump {database.Place} ({type}) as \"{name}\", while it runs{(parent is null ? "" : $", into {parent}")}");
        await (step.IsDryRun ? Task.CompletedTask : host.Sources.RequireNotHalfSwappedAsync(database.DataPaths, cancel));
        try
        {
            return await MakeAsync(name, parent, folder => database.DumpAsync(folder, step, cancel));
        }
        catch (Exception error) when (error is BackupException or IOException)
        {
            var remedy = parent == MemoryFolder.Location && error is IOException
                ? $" It is kept in memory, because the job is encrypted. {PlaintextPlaces.Remedy}."
                : "";
            throw new BackupException($"the dump \"{name}\" failed: {error.Message}{remedy}", error);
        }
    }

    /// <param name="parent">Null for the job's own folder in <c>save_dir</c>.</param>
    private async Task<SourceView> MakeAsync(string name, string? parent, Func<string, Task> fill)
    {
        var key = Path.Join(MadeFolder(job.StateDirectory), name);
        var outer = parent is null ? MadeFolder(job.StateDirectory) : Scratch.OutsideFolder(parent, key);
        var folder = Paths.Real(Path.Join(outer, name));
        if (!step.IsDryRun)
        {
            _madeFolders.Add(parent is null ? outer : step.Workspace.NewDirectoryIn(parent, key));
            FileTree.Delete(folder);
            await fill(Disk.CreatePrivateDirectory(folder));
        }

        return new SourceView(name, folder, []) { IsGenerated = true };
    }
}
