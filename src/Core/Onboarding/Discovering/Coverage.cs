using VBackup.Core.Contracts.Containers;
using VBackup.Core.Engine.Sources;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Model.Sources;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.Onboarding.Discovering;

/// <summary>What one job backs up, as far as its sources and dumps say. Exclude patterns are not looked at.</summary>
internal sealed class Coverage
{
    private readonly ProjectContents? _project;
    private readonly List<Source> _sources;

    private Coverage(Job job, ProjectContents? project)
    {
        Job = job;
        _project = project;
        _sources = [.. job.Sources, .. project?.Sources ?? []];
    }

    public Job Job { get; }

    /// <summary>The coverage of each enabled job that has a backup, or else a sync that sends data away.</summary>
    /// <param name="engine">Null if there is no container engine.</param>
    public static List<Coverage> Of(
        IContainerEngine client, ProjectReader readProject, IEnumerable<Job> jobs, EngineState? engine) =>
    [
        .. jobs.Where(job => job is { Disabled: false, Backup.Disabled: false }
                || (job is { Disabled: false, Backup: null }
                    && job.Syncs.Any(sync => sync is { Disabled: false, Route.Pulls: false })))
            .Select(job => new Coverage(
                job, job.Project is null ? null : ContentsOf(client, readProject, job, engine))),
    ];

    public bool Copies(MountFinding finding)
    {
        var folder = finding.IsBind ? finding.Source : finding.Volume?.BoundFolder ?? finding.Volume?.ReadableAt;
        return _sources.Exists(source => source.IsVolume
            ? source.Location == finding.Source
            : folder is ['/', ..] && Paths.Below(Paths.Real(source.Location), Paths.Real(folder)) is { } inside
                && source.TakesAllOf(inside));
    }

    public bool Dumps(MountFinding finding) => DumpsOf(finding).Any();

    public IEnumerable<Dump> DumpsOf(MountFinding finding) => Job.Dumps.Where(dump =>
        DatabaseDetector.CanBeDumped(finding.Database) && dump.Path is null
        && finding.Uses.Any(use => use.IsSelectedBy(dump.Container)));

    /// <summary>Whether the job stops or pauses the mount's container, or says that no container needs that.</summary>
    public bool TakesCareOfContainer(MountUse use) =>
        Job.Parts.First().Setup.Containers.Any(
            name => name is ContainerNames.Auto or ContainerNames.None || use.IsSelectedBy(name));

    public bool LeavesOut(MountFinding finding) =>
        _project is not null && (finding.Uses.Count == 0
            ? _project.IsLeftOut("", new ContainerMount(finding.Source, "", Writable: false))
            : finding.Uses.Any(use => use.Project == _project.Name && _project.IsLeftOut(use.User, use.Mount)));

    /// <summary>A project that cannot be read covers nothing. Its job fails, and says why.</summary>
    private static ProjectContents? ContentsOf(
        IContainerEngine client, ProjectReader readProject, Job job, EngineState? engine)
    {
        try
        {
            // A volume that is yet to be created will be covered once it is.
            var project = readProject(job.Project!);
            var planned = project.Services.SelectMany(service => service.Mounts)
                .Where(mount => !mount.IsBind)
                .Select(mount => new Volume(VolumeDefinition.Plain(mount.Source), null, null));
            var volumes = (engine?.Volumes ?? []).Concat(planned).DistinctBy(volume => volume.Name);
            return ProjectContents.Of(client, job, project, engine?.Containers ?? [], [.. volumes]);
        }
        catch (BackupException)
        {
            return null;
        }
    }
}
