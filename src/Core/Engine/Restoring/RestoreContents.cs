using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Steps;
using VBackup.Core.Engine.Dumping;
using VBackup.Core.Jobs;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Model.Sources;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.Engine.Restoring;

/// <summary>
/// Matches what a restore point holds with the job's sources, project and dumps, and with the paths asked for.
/// </summary>
/// <param name="paths">The paths that were asked for, in their normal form.</param>
internal sealed class RestoreContents(
    BackupCatalog catalog, DatabaseFinder databases, Func<StepId, StepContext> newStep, RestoreRequest request,
    List<string> paths)
{
    public List<(Source Source, List<string> Paths)> Sources { get; } = [];

    public List<DumpTarget> Dumps { get; } = [];

    public List<string> Warnings { get; } = [];

    public List<string> Shortfalls { get; } = [];

    public List<string> Notes { get; } = [];

    private Job Job => request.Job;

    /// <summary>The names of the sources in the backup. Null if they are not known.</summary>
    private IReadOnlyList<string>? StoredNames { get; set; }

    public async Task FindAsync(CancellationToken cancel)
    {
        StoredNames = request.Point.SourceNames ?? await catalog.SourceNamesAsync(request.Point, cancel);
        var projectSources = await ProjectSourcesAsync(cancel);
        IEnumerable<Source> jobSources = RenamedSource() is { } renamed ? [renamed] : Job.Sources;
        List<Source> sources = [.. projectSources, .. jobSources];
        List<Dump> dumps = [.. Job.Dumps];
        if (StoredNames is { } stored)
        {
            var known = sources.Select(source => source.Name).Concat(dumps.Select(dump => dump.SourceName));
            var notInJob = stored.Except(known).Where(name => Job.Project is null || !ProjectManifest.IsReserved(name));
            var absent = sources.Where(source => !stored.Contains(source.Name)).Select(source => $"{source}")
                .Concat(dumps.Where(dump => !stored.Contains(dump.SourceName))
                    .Select(dump => $"the dump \"{dump.SourceName}\""));
            Warnings.AddRange(absent.Select(what => $"{what} is not in this backup, and stays as it is"));
            Warnings.AddRange(notInJob.Select(
                name => $"the backup's source \"{name}\" is no longer in the job, and is not restored"));
            sources.RemoveAll(source => !stored.Contains(source.Name));
            dumps.RemoveAll(dump => !stored.Contains(dump.SourceName));
        }

        RequireKnownPaths([.. sources.Select(source => source.Name), .. dumps.Select(dump => dump.SourceName)]);
        Sources.AddRange(sources.Select(source => (source, Within: PathsIn(source.Name)))
            .Where(entry => entry.Within.Count > 0));
        foreach (var dump in dumps.Where(dump => PathsIn(dump.SourceName).Count > 0))
        {
            await AddAsync(dump, cancel);
        }
    }

    /// <summary>Whether the backup may hold a source as a single file. It would have a name there.</summary>
    public bool MayHoldAsFile(Source source) =>
        request.RestoreTo is null && !source.IsVolume && (source.Name.Length > 0 || StoredNames is null);

    private List<string> PathsIn(string source) =>
        source.Length == 0 || paths is [""]
            ? paths
            : [.. paths.Select(path => Paths.Below(source, path)).OfType<string>()];

    private void RequireKnownPaths(List<string> names)
    {
        if (names.Count == 0)
        {
            throw new BackupException(
                "the job's sources have other names than when this backup was made. Use --restore-to.");
        }

        if (names is not [""] && paths is not [""]
            && paths.Find(path => names.All(name => Paths.Below(name, path) is null)) is { } stray)
        {
            throw new UsageException($"--path {stray} must start with the name of a source: {Words.List(names)}.");
        }
    }

    /// <summary>
    /// The job's only source under the name that it has in the backup, if the two differ. Such a source has a name only
    /// while it is a single file, or while the job also has dumps or a project.
    /// </summary>
    private Source? RenamedSource() => (Job.Sources, StoredNames) switch
    {
        ([var only], [""]) when Job.Dumps.Count > 0 || Job.Project is not null => only with { Name = "" },
        ([{ Name: "" } only], { } stored) when stored.Contains(only.LastPart) => only with { Name = only.LastPart },
        _ => null,
    };

    private async Task AddAsync(Dump dump, CancellationToken cancel)
    {
        var name = $"the dump \"{dump.SourceName}\"";
        var command =
            $"`vbackup restore -n {Job.Name}{catalog.FromFlag} --backup {request.Point.Id} --path {dump.SourceName}`";

        // A restore of the whole job goes on without a dump that cannot be loaded, if it has files to restore.
        var mayBeLeftOut = paths is [""] && Sources.Count > 0;
        if (!dump.Options.LoadOnRestore && paths is [""])
        {
            if (!mayBeLeftOut)
            {
                throw new BackupException($"{name} has load_on_restore turned off. {command} loads it.");
            }

            Notes.Add($"{name} is not loaded, as load_on_restore says. {command} loads it");
            return;
        }

        if (WhyNotLoadable(dump) is { } obstacle)
        {
            var problem = $"{name} cannot be loaded: {obstacle}. --restore-to gets it as a file";
            if (!mayBeLeftOut)
            {
                throw new BackupException($"{problem}.");
            }

            Warnings.Add(problem);
            return;
        }

        try
        {
            Dumps.Add(new DumpTarget(await databases.FindAsync(Job, dump, cancel), PathsIn(dump.SourceName)));
        }
        catch (BackupException error) when (mayBeLeftOut)
        {
            // On a new machine, the files come first: only then can the database be started.
            Shortfalls.Add($"{name} cannot be loaded yet: {error.Message} Once its container runs, {command} loads it");
        }
        catch (BackupException error)
        {
            throw new BackupException(
                $"{name} cannot be loaded: {error.Message} --restore-to gets it as a file.", error);
        }
    }

    private string? WhyNotLoadable(Dump dump) =>
        dump.Module.WhyNotLoadable ?? (request.Merge ? "it replaces a database, and cannot be merged into it" : null);

    private async Task<IReadOnlyList<Source>> ProjectSourcesAsync(CancellationToken cancel)
    {
        var own = Job.Sources.Select(source => source.Name).Concat(Job.Dumps.Select(dump => dump.SourceName));
        if (Job.Project is not { } project
            || paths.TrueForAll(path => own.Any(name => Paths.Below(name, path) is not null)))
        {
            return [];
        }

        if (StoredNames?.Contains(ProjectManifest.SourceName) == false)
        {
            Warnings.Add("the Compose project is not in this backup, and stays as it is");
            return [];
        }

        await using var step = newStep(new StepId(Job.Name, StepKind.Restore));
        var folder = Job.Backup!.IsEncrypted && MemoryFolder.IsUsable
            ? Disk.CreatePrivateDirectory(
                Path.Join(step.Scratch.NewDirectoryIn(MemoryFolder.Location, $"{Guid.NewGuid()}"), "manifest"))
            : step.Scratch.NewDirectory("manifest");
        await catalog.UnpackAsync(request.Point, [new Extraction([ProjectManifest.SourceName], folder)], step, cancel);
        var manifest = ProjectManifest.ReadFrom(Path.Join(folder, ProjectManifest.SourceName));
        Notes.AddRange(
            manifest.NotIncluded.Select(gap => $"the project's backup lacks {gap.What}, which {gap.Reason}"));
        return ProjectManifest.SourcesOf(project.Path, manifest.Paths, manifest.Except, manifest.Volumes);
    }
}
