using VBackup.Core.Containers;
using VBackup.Core.Contracts;
using VBackup.Core.Files;
using VBackup.Core.Jobs;
using VBackup.Core.Running;

namespace VBackup.Core.Restoring;

/// <summary>Works out what a restore would replace and which containers it would stop, or refuses it. Changes nothing.</summary>
internal sealed class RestorePlanner(Host host)
{
    public async Task<RestorePlan> PlanAsync(RestoreRequest request, CancellationToken cancel)
    {
        var (job, cautions) = (request.Job, new List<string>());
        var paths = Normalize(request.Paths);
        var targets = new List<RestoreTarget>();
        var wanted = request.RestoreTo is { } folder ? [(new Source("", folder), paths)] : Distribute(request, paths, cautions);
        foreach (var (source, within) in wanted)
        {
            var directory = await host.Sources.LocateAsync(source, cancel);
            targets.Add(new RestoreTarget(source, directory, directory is not null && HoldsEntries(directory), within));
        }

        RequireApart(targets);
        if (request is { RestoreTo: not null, Merge: false } && targets[0].HoldsData)
        {
            throw NotEmpty(request.RestoreTo);
        }

        if (job.Backup is null && request.Origin is SyncPart { Route.KeepsOwners: false })
        {
            cautions.Add("the remote copy does not hold the files' own owners and modes, because the sync does not set \"preserve\"");
        }

        if (request.Point.Flaw == Flaw.Partial)
        {
            cautions.Add(IsPartial(request.Point));
        }

        var containers = await ContainersAsync(request, targets, cancel);
        return new RestorePlan(request, targets, [.. ContainerHold.Describe(containers, HoldMode.Stop)], cautions);
    }

    internal static string IsPartial(RestorePoint point) =>
        $"the backup {point.Id} is partial: it lacks the files that could not be read when it was made";

    internal static BackupException NotEmpty(string folder) =>
        new($"{folder} is not empty. Name an empty folder, or pass --merge to restore over what is there.");

    internal async Task<IReadOnlyList<Container>> ContainersAsync(
        RestoreRequest request, IEnumerable<RestoreTarget> targets, CancellationToken cancel)
    {
        var job = request.Job;
        var located = targets.Select(target => target.Directory).OfType<string>().ToList();
        List<string> directories = [.. located, .. located.Select(host.Sources.BoundFolder).OfType<string>()];
        var listed = (job.Backup ?? request.Origin).Setup.Containers;
        var touchesSources = request.RestoreTo is null
            || job.Sources.Any(source => !source.IsVolume && Paths.Overlap(Paths.Real(source.Location), directories[0]));
        var usesDocker = listed.Count > 0 || job.Sources.Any(source => source.IsVolume);
        if (usesDocker && touchesSources)
        {
            return await ContainerFinder.ForRestoreAsync(host.Engine, listed, directories, cancel);
        }

        // A merge into some other folder may still hit a container's data, but has to work where Docker does not.
        return usesDocker && request.Merge && await DockerAnswersAsync(cancel)
            ? await ContainerFinder.ForRestoreAsync(host.Engine, [], directories, cancel)
            : [];
    }

    /// <summary>Swapping the outer of two nested folders would carry off the inner one, and what is being restored into it.</summary>
    private static void RequireApart(List<RestoreTarget> targets)
    {
        var placed = targets.FindAll(target => target.Directory is not null);
        foreach (var (index, target) in placed.Index())
        {
            if (placed.Skip(index + 1).FirstOrDefault(other => Paths.Overlap(other.Directory!, target.Directory!)) is { } nested)
            {
                throw new BackupException(
                    $"the sources \"{target.Source.Name}\" and \"{nested.Source.Name}\" lie within each other. "
                    + "Restore them one by one with --path NAME, the outer one first, or use --restore-to.");
            }
        }
    }

    internal static bool HoldsEntries(string directory)
    {
        if (VolumePath.NameIn(directory) is not null)
        {
            // Looking would take a container, and planning starts none.
            return true;
        }

        if (File.Exists(directory))
        {
            throw new BackupException($"{directory} is not a folder. Move it away, or use --restore-to with a folder.");
        }

        // Restored data cannot be renamed into another file system, and would land underneath it.
        if (MountPoint.Within(directory) is [{ Path: var inner }, ..])
        {
            throw new BackupException(
                $"another file system is mounted at {inner}, inside {directory}. Unmount it, or use --restore-to with an empty folder.");
        }

        return FileTree.Names(RawPath.From(directory)).Exists(name => name.Bytes != "lost+found");
    }

    internal static List<string> Normalize(IReadOnlyList<string> paths)
    {
        var clean = paths.Select(path => path.Split('/').Where(segment => segment is not ("" or ".")).ToList())
            .Select(segments => segments.Contains("..")
                ? throw new UsageException("--path cannot hold \"..\". Give a path within the backup, such as config/app.ini.")
                : string.Join('/', segments))
            .Distinct()
            .ToList();
        return clean.Count == 0 || clean.Contains("")
            ? [""]
            : clean.FindAll(path => !clean.Exists(other => Paths.Below(other, path) is { Length: > 0 }));
    }

    /// <summary>Gives each source the paths that lie in it.</summary>
    private static List<(Source, List<string>)> Distribute(RestoreRequest request, List<string> paths, List<string> cautions)
    {
        var sources = request.Job.Sources;
        if (request.Point.SourceNames is { } stored)
        {
            cautions.AddRange(
                sources.Where(source => !stored.Contains(source.Name))
                    .Select(source => $"{source} is not in this backup, and stays as it is"));
            cautions.AddRange(
                stored.Except(sources.Select(source => source.Name))
                    .Select(name => $"the backup's source \"{name}\" is no longer in the job, and is not restored"));
            sources = [.. sources.Where(source => stored.Contains(source.Name))];
        }

        if (sources.Count == 0)
        {
            throw new BackupException("the job's sources have other names than when this backup was made. Use --restore-to.");
        }

        if (sources is [{ Name: "" }] || paths is [""])
        {
            return [.. sources.Select(source => (source, paths))];
        }

        if (paths.Find(path => sources.All(source => Paths.Below(source.Name, path) is null)) is { } stray)
        {
            throw new UsageException(
                $"--path {stray} must start with the name of a source: {Words.List(sources.Select(source => source.Name))}.");
        }

        List<string> PathsIn(Source source) => [.. paths.Select(path => Paths.Below(source.Name, path)).OfType<string>()];
        return [.. sources.Select(source => (source, Within: PathsIn(source))).Where(entry => entry.Within.Count > 0)];
    }

    private async Task<bool> DockerAnswersAsync(CancellationToken cancel)
    {
        try
        {
            await host.Engine.ListActiveAsync(cancel);
            return true;
        }
        catch (BackupException)
        {
            return false;
        }
    }
}
