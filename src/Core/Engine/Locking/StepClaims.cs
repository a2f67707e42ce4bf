using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Containers;
using VBackup.Core.Contracts.Snapshots;
using VBackup.Core.Engine.Containers;
using VBackup.Core.Engine.Restoring;
using VBackup.Core.Engine.Sources;
using VBackup.Core.Engine.Steps;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Files;
using VBackup.Core.State.Locks;

namespace VBackup.Core.Engine.Locking;

/// <summary>Works out what a step will use, so that it can lock all of that before it begins.</summary>
internal sealed class StepClaims(
    IContainerEngine engine, SourceFinder sources, ProjectInspector projects, StepContextFactory contexts)
{
    private static readonly TimeSpan TimeToRememberSilence = TimeSpan.FromMinutes(1);

    // Without this, every job of a run would wait for an engine that hangs.
    private volatile EngineSilence? _silence;

    /// <summary>A volume command rules out the steps that use live data, but no other volume command.</summary>
    public static List<Claim> OfVolumeCommand() => [new Claim(ClaimKind.VolumeCommand)];

    public async Task<List<Claim>> OfStepAsync(Job job, JobPart part, CancellationToken cancel)
    {
        var claims = OfAnyStep(job);
        if (part.Setup.Before.Count + part.Setup.After.Count > 0)
        {
            claims.Add(new Claim(ClaimKind.Hooks));
        }

        if (job.Backup is not null)
        {
            claims.AddRange(StoreClaims(job, isShared: part is not BackupPart));
        }

        if (part is SyncPart sync)
        {
            claims.Add(PlaceClaim(sync, isShared: sync.Route.Pulls));
        }

        var usesLiveData = part is BackupPart || job.Backup is null;
        if (usesLiveData)
        {
            claims.Add(new Claim(ClaimKind.LiveData));
        }

        claims.AddRange(await LookUpAsync(job, part, () => OfDataAndContainersAsync(job, part, usesLiveData, cancel)));
        return claims;
    }

    /// <summary>The claims of a step that reads a job's store or one of its copies.</summary>
    public List<Claim> OfReading(Job job, JobPart origin) => origin switch
    {
        // In a folder that several jobs share, each such mirror has its own files, which the job's lock covers.
        SyncPart { Abilities.KeepsIndexedMirror: true } => OfAnyStep(job),
        SyncPart sync => [.. OfAnyStep(job), PlaceClaim(sync, isShared: true)],
        _ => [.. OfAnyStep(job), .. StoreClaims(job, isShared: true)],
    };

    /// <param name="planned">The running containers that the restore expects to stop.</param>
    public async Task<List<Claim>> OfRestoreAsync(
        RestorePlan plan, IReadOnlyList<Container> planned, CancellationToken cancel)
    {
        var (job, request) = (plan.Request.Job, plan.Request);
        var claims = OfReading(job, request.Origin);
        if (request is { RestoreTo: not null, Merge: false })
        {
            // The folder is empty, so no other step can be using it.
            return claims;
        }

        List<string> folders =
        [
            .. plan.Targets.Select(target => target.Directory).OfType<string>().SelectMany(WithBoundFolder),
            .. plan.Dumps.SelectMany(dump => dump.Database.DataPaths),
        ];
        claims.Add(new Claim(ClaimKind.LiveData));
        claims.AddRange(folders.Select(folder => FolderClaim(folder, isShared: false)));
        claims.AddRange(planned.Select(ContainerClaim));
        var part = job.Backup ?? request.Origin;
        if (request.RestoreTo is null && job.UsesDocker(part))
        {
            string[] names = [ContainerNames.Auto, .. part.Setup.Containers, .. DumpContainers(job)];
            claims.AddRange(await LookUpAsync(job, part, () => OfContainersAsync(names, folders, cancel)));
        }

        return claims;
    }

    /// <summary>The disks that hold the claimed folders, less the scratch folder.</summary>
    public List<string> DisksOf(IEnumerable<Claim> claims)
    {
        var scratch = Paths.Real(contexts.TemporaryFolder);
        return
        [
            .. from claim in claims
               where claim.Kind == ClaimKind.Folder && Paths.Below(scratch, claim.Name) is null
               let mount = MountPoint.Holding(claim.Name)

               // The datasets of a ZFS pool, named pool/dataset, share their disks.
               select mount.Type == "zfs" ? mount.Source.Split('/')[0] : mount.Source,
        ];
    }

    private static Claim FolderClaim(string path, bool isShared) => new(ClaimKind.Folder, Paths.Real(path), isShared);

    /// <summary>Jobs may share a remote repository, whose tool would fail rather than wait for its own lock.</summary>
    private static Claim[] StoreClaims(Job job, bool isShared) => job.Backup?.Abilities.Repository?.Route is { } route
        ? [FolderClaim(job.Store.Directory, isShared), new Claim(ClaimKind.Destination, route.Address, isShared)]
        : [FolderClaim(job.Store.Directory, isShared)];

    private static Claim ContainerClaim(Container container) => new(ClaimKind.Container, container.Name);

    /// <remarks>
    /// The address of a borg series ends in <c>::</c> and its name, but borg locks the whole repository.
    /// </remarks>
    private static Claim PlaceClaim(SyncPart sync, bool isShared)
    {
        var series = sync.Route.Address.LastIndexOf("::", StringComparison.Ordinal);
        var address = series > sync.Route.Address.LastIndexOf('/') ? sync.Route.Address[..series] : sync.Route.Address;
        return sync.Route.LocalDirectory is { } folder
            ? FolderClaim(folder, isShared)
            : new Claim(ClaimKind.Destination, address, isShared);
    }

    private static IEnumerable<string> DumpContainers(Job job) =>
        job.Dumps.Select(dump => dump.Container).OfType<string>();

    /// <summary>
    /// A snapshot or a stage may come to lie at the top of a source's file system, inside another job's source.
    /// </summary>
    private static IEnumerable<Claim> OfCopiesBeside(Job job, IEnumerable<string> folders) =>
        from mount in folders.Select(MountPoint.Holding)
        where CopyFolders.MayHaveReflinks(mount)
        select new Claim(ClaimKind.Folder, Path.Join(mount.Path, CopyFolders.Prefix + job.Name));

    /// <summary>The scratch folder is claimed because it holds keys, and may lie within another job's source.</summary>
    private List<Claim> OfAnyStep(Job job) =>
    [
        new Claim(ClaimKind.Job, job.Name),
        FolderClaim(Path.Join(contexts.TemporaryFolder, $"{Guid.NewGuid()}"), isShared: false),
    ];

    private IEnumerable<string> WithBoundFolder(string directory) =>
        sources.BoundFolder(directory) is { } bound ? [directory, bound] : [directory];

    /// <summary>
    /// If the look-up fails, the step meets the same error and reports it, unless a before hook mends the cause.
    /// </summary>
    private async Task<List<Claim>> LookUpAsync(Job job, JobPart part, Func<Task<List<Claim>>> lookUp)
    {
        try
        {
            return await lookUp();
        }
        catch (BackupException error) when (error.IsTimeout && !part.Setup.HasBeforeHooks)
        {
            if (_silence?.Error != error)
            {
                _silence = new EngineSilence(error, new Deadline(TimeToRememberSilence));
            }

            throw;
        }
        catch (Exception error) when (error is BackupException or IOException or UnauthorizedAccessException)
        {
            var isPulled = part is SyncPart { Route.Pulls: true };
            var folders = job.Sources.Where(source => !source.IsVolume).Select(source => source.Location);
            return
            [
                .. folders.Select(folder => FolderClaim(folder, isShared: !isPulled)),
                .. job.UsesDocker(part) ? [new Claim(ClaimKind.Container, Claim.AnyContainer)] : Array.Empty<Claim>(),
            ];
        }
    }

    private async Task<List<Claim>> OfDataAndContainersAsync(
        Job job, JobPart part, bool usesLiveData, CancellationToken cancel)
    {
        var setup = part.Setup;
        var hooked = setup.ExecBefore.Concat(setup.ExecAfter).Select(hook => hook.Container);
        if (!usesLiveData)
        {
            return await OfContainersAsync([.. setup.NamedContainers.Except([ContainerNames.Auto])], [], cancel);
        }

        if (job.UsesDocker(part))
        {
            ThrowIfEngineIsSilent();
        }

        var project = job.Project is null ? null : await projects.ReadAsync(job, cancel);
        var folders = new List<string>();
        foreach (var source in job.Sources.Concat(project?.Sources ?? []))
        {
            folders.AddRange(await sources.LocateAsync(source, cancel) is { } found ? WithBoundFolder(found) : []);
        }

        var mayCopy = setup.Containers.Count > 0 || setup.Capture is CaptureMethod.Snapshot or CaptureMethod.Staged;
        var isPulled = part is SyncPart { Route.Pulls: true };
        return
        [
            .. folders.Select(folder => new Claim(ClaimKind.Folder, folder, IsShared: !isPulled)),
            .. OfCopiesBeside(job, mayCopy ? folders : []),
            .. await OfContainersAsync([.. setup.Containers, .. hooked, .. DumpContainers(job)], folders, cancel),
        ];
    }

    /// <summary>Stopped containers count too, because another step may have stopped them and will start them.</summary>
    private async Task<List<Claim>> OfContainersAsync(string[] names, List<string> folders, CancellationToken cancel)
    {
        if (names.All(name => name == ContainerNames.None))
        {
            return [];
        }

        ThrowIfEngineIsSilent();
        var all = await engine.ListAsync(label: null, cancel);
        var views = folders.ConvertAll(folder => new SourceView("", folder, []));
        var writers = names.Contains(ContainerNames.Auto)
            ? await ContainerFinder.WritersAsync(engine, all, views, cancel)
            : [];
        var named = all.Where(container => names.Any(container.Matches)).Union(writers)
            .Where(container => !container.IsSelf)
            .ToList();
        var cutOff = all.Where(other => named.Exists(container => other.NamespaceOwners.Any(container.IsCalled)));
        return [.. named.Union(cutOff).Select(ContainerClaim)];
    }

    private void ThrowIfEngineIsSilent()
    {
        if (_silence is { Remembered.HasPassed: false } silence)
        {
            throw silence.Error;
        }
    }

    private sealed record EngineSilence(BackupException Error, Deadline Remembered);
}
