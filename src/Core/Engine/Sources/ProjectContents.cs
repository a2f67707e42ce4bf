using VBackup.Core.Contracts.Containers;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Model.Sources;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.JsonFiles;

namespace VBackup.Core.Engine.Sources;

/// <summary>What a job takes of its Compose project right now, and what it does not.</summary>
internal sealed class ProjectContents
{
    private const string NamedInLeaveOut = "is named in leave_out";
    private const string NotSelected = "is not selected";

    private readonly IContainerEngine _engine;
    private readonly Job _job;
    private readonly ComposeProject _project;
    private readonly IReadOnlyList<Container> _containers;
    private readonly ProjectFolder _folder;
    private readonly List<Volume> _volumes = [];
    private readonly List<Source> _dataFolders = [];
    private readonly List<ProjectGap> _gaps = [];

    private ProjectContents(
        IContainerEngine engine, Job job, ComposeProject project, IReadOnlyList<Container> containers)
    {
        _engine = engine;
        _job = job;
        _project = project;
        _containers = containers;
        _folder = new ProjectFolder(project.Folder);
    }

    public string Name => _project.Name;

    public IReadOnlyList<Source> Sources =>
        ProjectManifest.SourcesOf(
            _project.Folder, _folder.Taken, _folder.Except, _volumes.Select(volume => volume.Definition));

    /// <summary>
    /// The bind-mounted folders among the project's files. The guards watch each separately, because the project's
    /// folder still has its Compose file when such a folder was emptied.
    /// </summary>
    public IEnumerable<Source> DataFolders => _dataFolders.DistinctBy(folder => folder.Name);

    /// <summary>The relative paths that are taken although no Compose file names them.</summary>
    public IReadOnlyList<string> OtherEntries { get; private set; } = [];

    public IEnumerable<ProjectGap> Gaps => _gaps.OrderBy(gap => gap.IsIntended).DistinctBy(gap => gap.What);

    private ProjectOptions Options => _job.Project!;

    private IEnumerable<ComposeService> Selected => _project.Services.Where(IsSelected);

    /// <param name="containers">May include containers of other projects, which are ignored.</param>
    public static ProjectContents Of(
        IContainerEngine engine, Job job, ComposeProject project, IEnumerable<Container> containers,
        IReadOnlyList<Volume> volumes)
    {
        List<string> names = [.. project.Services.Select(service => service.Name)];
        if (job.Project!.Services.FirstOrDefault(name => !names.Contains(name)) is { } unknown)
        {
            throw new BackupException(
                $"the project {project.Name} has no service \"{unknown}\". {Spelling.Suggest(unknown, names)}");
        }

        List<Container> own =
            [.. containers.Where(container => container.Project == project.Name && !container.IsOneOff)];
        var contents = new ProjectContents(engine, job, project.With(own), own);
        contents.Classify(volumes);
        return contents;
    }

    public IEnumerable<string> Describe() =>
    [
        .. Sources.Select(source => $"take {source.Extent}"),
        .. Gaps.Where(gap => gap.IsIntended).Select(gap => $"leave out {gap.What}, which {gap.Reason}"),
    ];

    public async Task<ProjectManifest> ManifestAsync(CancellationToken cancel)
    {
        var images = new List<ServiceImage>();
        foreach (var service in Selected)
        {
            var container = _containers.FirstOrDefault(candidate => candidate.ServiceName == service.Name);
            var image = (container?.ImageId ?? service.Image) is { } name
                ? await _engine.FindImageAsync(name, cancel)
                : null;
            images.Add(
                new ServiceImage(service.Name, container?.Image ?? service.Image, image?.Id, image?.Digests ?? []));
        }

        return new ProjectManifest(
            StateFile.Format, _project.Name, _project.Folder, _project.ComposeFiles, images, _folder.Taken,
            _folder.Except, [.. _volumes.Select(volume => volume.Definition)],
            [.. Gaps.Select(gap => new NotIncluded(gap.What, gap.Reason))]);
    }

    /// <summary>Whether <c>leave_out</c> names a mount. A volume may go by its key in the Compose file.</summary>
    public bool IsLeftOut(string service, ContainerMount mount) => Options.LeaveOut.Any(entry =>
        entry == $"{service}:{mount.Target}" || entry == mount.Source || $"{_project.Name}_{entry}" == mount.Source
        || (mount.IsBind
            && Paths.Below(Paths.Real(Paths.Absolute(entry, _project.Folder)), Paths.Real(mount.Source)) is not null));

    /// <summary>
    /// Returns a path as it is, and for the name of a volume the folder that the volume binds, if it binds one.
    /// </summary>
    private static string? FolderOf(string location, IReadOnlyList<Volume> volumes) =>
        location.StartsWith('/') ? location : volumes.FirstOrDefault(volume => volume.Name == location)?.BoundFolder;

    private bool IsSelected(ComposeService service) =>
        Options.Services.Count == 0 || Options.Services.Contains(service.Name);

    private bool IsInScope(ComposeService service, ContainerMount mount) =>
        IsSelected(service) && Options.Scopes.Contains(mount.IsBind ? ProjectScope.Mounts : ProjectScope.Volumes);

    private bool IsWanted(ComposeService service, ContainerMount mount) =>
        IsInScope(service, mount) && !IsLeftOut(service.Name, mount);

    /// <summary>
    /// Whether this folder lies in another service's mount that the job takes. The folder is then that service's data.
    /// </summary>
    private bool IsDataOfAnother(ComposeService service, string folder) =>
        _project.Services.Any(other => other.Name != service.Name
            && other.Mounts.Any(mount => mount is { IsBind: true, UnsetVariable: null } && IsWanted(other, mount)
                && _folder.Inside(mount.Source) is not null
                && Paths.Below(Paths.Real(mount.Source), Paths.Real(folder)) is not null));

    /// <summary>Decides for each file, mount and volume of the project whether it is taken or is a gap.</summary>
    private void Classify(IReadOnlyList<Volume> volumes)
    {
        var takesConfig = Options.Scopes.Contains(ProjectScope.Config);
        var files = takesConfig ? _project.Files.Concat(Selected.SelectMany(service => service.Files)) : [];
        foreach (var file in files.Distinct())
        {
            ClassifyFile(file);
        }

        var leftOutPaths = Options.LeaveOut.Select(entry => Paths.Absolute(entry, _project.Folder)).ToList();
        foreach (var path in leftOutPaths)
        {
            _folder.Refuse(path);
        }

        foreach (var service in _project.Services.OrderBy(service => !IsSelected(service)))
        {
            foreach (var mount in service.Mounts)
            {
                ClassifyMount(service, mount, volumes.FirstOrDefault(volume => volume.Name == mount.Source));
            }
        }

        _gaps.AddRange(leftOutPaths.Where(Path.Exists)
            .Select(path => new ProjectGap(path, NamedInLeaveOut) { IsIntended = true }));
        if (takesConfig)
        {
            ClassifyOtherFiles(volumes);
        }
        else
        {
            _gaps.Add(new ProjectGap($"the rest of {_project.Folder}", NotSelected) { IsIntended = true });
        }

        // One service may leave out what another takes.
        _gaps.RemoveAll(gap => _volumes.Exists(volume => gap.What == $"volume {volume.Name}")
            || (gap.Reason is NamedInLeaveOut or NotSelected && gap.What.StartsWith('/') && _folder.IsTaken(gap.What)));
    }

    private void ClassifyOtherFiles(IReadOnlyList<Volume> volumes)
    {
        var unselected = _project.Services.Except(Selected).SelectMany(service => service.Files)
            .Where(path => _folder.Inside(path) is not "")
            .ToList();
        _gaps.AddRange(unselected.Select(path => new ProjectGap(path, NotSelected) { IsIntended = true }));

        var isInSourcePath = _job.Sources.Any(
            source => !source.IsVolume
                && Paths.Below(Paths.Real(source.Location), Paths.Real(_project.Folder)) is not null);
        if (isInSourcePath)
        {
            return;
        }

        var reserved = FindReserved(volumes);
        var elsewhere = unselected.Concat(reserved.Select(gap => gap.What)).Select(_folder.Inside).OfType<string>();
        var others = new OtherFiles(_project.Folder, _folder.Decided.Concat(elsewhere), Options.MaxOtherFilesMb);
        others.Taken.ForEach(_folder.TakeEntry);
        OtherEntries = others.Taken;
        _gaps.AddRange(others.Gaps);

        // The job's own sources are in the backup under their own names.
        var ownSources = _job.Sources.Select(source => FolderOf(source.Location, volumes))
            .Concat(_volumes.Select(volume => volume.BoundFolder))
            .ToList();
        _gaps.AddRange(reserved.Where(
            gap => Path.Exists(gap.What) && !_folder.IsTaken(gap.What) && !ownSources.Contains(gap.What)));
    }

    /// <summary>The paths below the project's folder that belong to a job or to vbackup itself.</summary>
    private List<ProjectGap> FindReserved(IReadOnlyList<Volume> volumes) =>
    [
        .. from reserved in _job.ReservedPaths
           let path = FolderOf(reserved.Location, volumes)
           where path is not null && _folder.Inside(path) is { Length: > 0 }
           select new ProjectGap(path, reserved.Reason) { IsIntended = true },
    ];

    private void ClassifyFile(string path)
    {
        var isLeftOut = IsLeftOut("", new ContainerMount(path, "", Writable: false));
        if (!isLeftOut)
        {
            _folder.Take(path);
        }

        if (GapAt(path) is { } gap)
        {
            _gaps.Add(gap with { IsIntended = gap.IsIntended || isLeftOut });
        }
    }

    private static string DescribeMount(ComposeService service, ContainerMount mount)
    {
        if (mount.IsAnonymous || mount.UnsetVariable is not null)
        {
            return $"{service.Name}:{mount.Target}";
        }

        return mount.IsBind ? mount.Source : $"volume {mount.Source}";
    }

    private void ClassifyMount(ComposeService service, ContainerMount mount, Volume? volume)
    {
        var what = DescribeMount(service, mount);
        var isNoData = MountRules.WhyNoData(mount, service.Mounts) is not null;
        var isWanted = IsWanted(service, mount);
        if (isWanted && mount is { IsBind: true, UnsetVariable: null })
        {
            _folder.Take(mount.Source);
        }
        else if ((mount.IsBind ? mount.Source : volume?.BoundFolder) is { } folder && mount.UnsetVariable is null
            && (isWanted || !IsDataOfAnother(service, folder)))
        {
            // A volume's folder is taken, if at all, as that volume.
            _folder.Refuse(folder);
        }

        if (!isWanted)
        {
            _gaps.Add(new ProjectGap(what, IsInScope(service, mount) ? NamedInLeaveOut : NotSelected)
            {
                IsIntended = true,
            });
        }
        else if (GapOf(what, service, mount, volume) is { } gap)
        {
            _gaps.Add(isNoData ? gap with { IsIntended = true, IsFatal = false } : gap);
        }
        else if (volume is not null && !_volumes.Contains(volume))
        {
            _volumes.Add(volume);
        }
        else if (mount.IsBind && !isNoData && Directory.Exists(mount.Source))
        {
            _dataFolders.Add(new Source(NameOfFolder(mount.Source), mount.Source));
        }
    }

    private ProjectGap? GapOf(string what, ComposeService service, ContainerMount mount, Volume? volume) => mount switch
    {
        { UnsetVariable: { } variable } => new(what, $"depends on the variable {variable}, which is not set")
        {
            Remedy = "Set it in .env, or ",
        },
        { IsBind: true } => _engine.IsLocal ? GapAt(mount.Source) : new(what, "lies on the engine's machine"),
        _ when _job.Sources.Any(source => source.Location == mount.Source) =>
            new(what, "is in source_path") { IsIntended = true },
        { IsAnonymous: true } => new(what, "is an anonymous volume, which Compose would not use again after a restore")
        {
            Remedy = "Give it a name in the Compose file, or ",
        },
        _ when volume is null => new(what, "does not exist")
        {
            IsFatal = !service.IsOptional,
            SourceName = ProjectManifest.NameOfVolume(mount.Source),
        },
        _ => null,
    };

    /// <summary>
    /// Why the file or folder at a path is not among the project's files in the backup. Null if it is.
    /// </summary>
    private ProjectGap? GapAt(string path)
    {
        if (_folder.Inside(path) is not null)
        {
            return Path.Exists(Paths.Real(path))
                ? null
                : new(path, "does not exist") { SourceName = NameOfFolder(path) };
        }

        if (_job.Sources.Any(
            source => !source.IsVolume && Paths.Below(Paths.Real(source.Location), Paths.Real(path)) is not null))
        {
            return new(path, "is in source_path") { IsIntended = true };
        }

        return new(path, "lies outside the project's folder") { Remedy = "Add it to source_path, or " };
    }

    private string NameOfFolder(string path) => $"{ProjectManifest.FilesName}/{_folder.Inside(path)}";
}
