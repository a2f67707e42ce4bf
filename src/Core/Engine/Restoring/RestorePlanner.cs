using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Containers;
using VBackup.Core.Engine.Containers;
using VBackup.Core.Engine.Dumping;
using VBackup.Core.Engine.Sources;
using VBackup.Core.Engine.Steps;
using VBackup.Core.Files;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Model.Sources;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.Engine.Restoring;

/// <summary>
/// Works out what a restore would replace and which containers it would stop, or refuses it. Changes nothing.
/// </summary>
internal sealed class RestorePlanner(
    IContainerEngine engine, SourceFinder sources, DatabaseFinder databases, CatalogFactory catalogOf,
    StepContextFactory contexts)
{
    public async Task<RestorePlan> PlanAsync(RestoreRequest request, CancellationToken cancel)
    {
        var paths = Normalize(request.Paths);
        var catalog = catalogOf(request.Job, request.Origin, request.IsDryRun);
        var contents = new RestoreContents(catalog, databases, id => contexts.Create(id), request, paths);
        if (request.RestoreTo is null)
        {
            await contents.FindAsync(cancel);
        }

        var job = request.Job;
        var warnings = contents.Warnings;
        var targets = new List<RestoreTarget>();
        var wanted = request.RestoreTo is { } folder ? [(new Source("", folder), paths)] : contents.Sources;
        foreach (var (source, within) in wanted)
        {
            var directory = await sources.LocateAsync(source, cancel);
            targets.Add(new RestoreTarget(source, directory, directory is not null && HasEntries(directory), within));
        }

        RequireApart(targets);
        if (request is { RestoreTo: not null, Merge: false } && targets[0].HoldsData)
        {
            throw NotEmpty(request.RestoreTo);
        }

        if (request.IsDryRun)
        {
            await new RestoreRehearsal(contexts, catalog, request, contents).RunAsync(paths, targets, cancel);
        }

        if (job.Backup is null && request.Origin is SyncPart { Route: { KeepsOwners: false } route })
        {
            warnings.Add("the remote copy does not hold the files' own owners and modes, "
                + "because the sync does not set \"preserve\""
                + (route.SetsRestoredModes
                    ? ""
                    : ". Files take those of the files that they replace, and all others are private"));
        }

        if (request.PassedOver is { } newer)
        {
            warnings.Add(DoubtfulBackups.PassedOver(newer, request.Point));
        }

        if (request.Point.Flaw == Flaw.Damaged)
        {
            warnings.Add(
                $"{RestorePointNames.OfBackup(request.Point)} is damaged, as far as the last check could tell");
        }

        if (request.Point.Flaw == Flaw.Partial)
        {
            warnings.Add(PartialWarning(request.Point));
        }

        var containers = await ContainersAsync(request, targets, contents.Dumps, cancel);
        var unguarded = contents.Dumps.Where(IsFileOfTheHost)
            .Select(dump => $"a program outside any container that has {dump.Database.Place} open must be restarted");
        return new RestorePlan(
            request, targets, contents.Dumps, [.. ContainerStopper.Describe(containers, StopMode.Stop)], warnings)
        {
            Shortfalls = contents.Shortfalls,
            Notes = [.. contents.Notes, .. unguarded],
        };
    }

    internal static string PartialWarning(RestorePoint point) =>
        $"the backup {point.Id} is partial: it lacks the files that could not be read when it was made";

    internal static BackupException NotEmpty(string folder) =>
        new($"{folder} is not empty. Name an empty folder, or pass --merge to restore over what is there.");

    internal async Task<IReadOnlyList<Container>> ContainersAsync(
        RestoreRequest request, IEnumerable<RestoreTarget> targets, IReadOnlyList<DumpTarget> dumps,
        CancellationToken cancel)
    {
        var job = request.Job;
        var part = job.Backup ?? request.Origin;
        if (!job.UsesDocker(part) && !(dumps.Any(IsFileOfTheHost) && await DockerAnswersAsync(cancel)))
        {
            return [];
        }

        var located = targets.Where(target => target.Directory is not null).ToList();
        List<ReplacedPath> paths =
        [
            .. from target in located
               from only in target.Source.Only
               select new ReplacedPath(target.Directory!, only) { Asked = target.Paths },
            .. located.Select(target => sources.BoundFolder(target.Directory!)).OfType<string>()
                .Select(folder => new ReplacedPath(folder, "")),
            .. dumps.Select(dump => dump.Database.ReplacedFile).OfType<ReplacedPath>(),
        ];
        var folders = job.Sources.Where(source => !source.IsVolume).Select(source => source.Location)
            .Append(job.Project?.Path);
        if (request.RestoreTo is null
            || folders.OfType<string>().Any(folder => Paths.Overlap(Paths.Real(folder), paths[0].Full)))
        {
            List<Container> servers = [.. dumps.Select(dump => dump.Database.ServerContainer).OfType<Container>()];
            return await ContainerFinder.ForRestoreAsync(engine, part.Setup.Containers, paths, servers, cancel);
        }

        // A merge into some other folder may still hit a container's data, but has to work where Docker does not.
        return request.Merge && await DockerAnswersAsync(cancel)
            ? await ContainerFinder.ForRestoreAsync(engine, [], paths, [], cancel)
            : [];
    }

    /// <summary>
    /// Refuses nested targets. Swapping the outer folder would carry off the inner folder, and what is being restored
    /// into it.
    /// </summary>
    private static void RequireApart(List<RestoreTarget> targets)
    {
        var placed = targets.FindAll(target => target.Directory is not null);
        foreach (var (index, target) in placed.Index())
        {
            if (placed.Skip(index + 1).FirstOrDefault(other => Encloses(other, target) || Encloses(target, other))
                is { } nested)
            {
                throw new BackupException(
                    $"the sources \"{target.Source.Name}\" and \"{nested.Source.Name}\" lie within each other. "
                    + "Restore them one by one with --path NAME, the outer one first, or use --restore-to.");
            }
        }

        static bool Encloses(RestoreTarget outer, RestoreTarget inner) =>
            Paths.Below(outer.Directory!, inner.Directory!) is { } path
            && (path.Length == 0 || outer.Source.Takes(path));
    }

    private static bool IsFileOfTheHost(DumpTarget dump) =>
        dump.Database is { ReplacedFile: not null, Dump.Container: null };

    internal static bool HasEntries(string directory)
    {
        if (VolumePath.NameIn(directory) is not null)
        {
            // Looking into this volume would take a helper container, and planning starts none.
            // So assume that it has data.
            return true;
        }

        if (File.Exists(directory))
        {
            throw new BackupException($"{directory} is not a folder. Move it away, or use --restore-to with a folder.");
        }

        return FileTree.Names(RawPath.From(directory)).Exists(name => name.Bytes != Paths.LostAndFound);
    }

    private static string NormalizeOne(string path)
    {
        var segments = path.Split('/').Where(segment => segment is not ("" or ".")).ToList();
        if (segments.Contains(".."))
        {
            throw new UsageException(
                "--path cannot hold \"..\". Give a path within the backup, such as config/app.ini.");
        }

        return string.Join('/', segments);
    }

    /// <summary>
    /// Cleans the paths of <c>--path</c>, and drops any that lies within another.
    /// One empty path stands for all.
    /// </summary>
    internal static List<string> Normalize(IReadOnlyList<string> paths)
    {
        var clean = paths.Select(NormalizeOne).Distinct().ToList();
        return clean.Count == 0 || clean.Contains("")
            ? [""]
            : clean.FindAll(path => !clean.Exists(other => Paths.Below(other, path) is { Length: > 0 }));
    }

    private async Task<bool> DockerAnswersAsync(CancellationToken cancel)
    {
        try
        {
            await engine.ListActiveAsync(cancel);
            return true;
        }
        catch (BackupException)
        {
            return false;
        }
    }
}
