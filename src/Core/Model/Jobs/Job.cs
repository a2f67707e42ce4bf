using VBackup.Core.Contracts;
using VBackup.Core.Jobs;
using VBackup.Core.Model.Sources;
using VBackup.Core.Secrets;

namespace VBackup.Core.Model.Jobs;

/// <summary>A validated job: sources, and a backup, syncs or both.</summary>
internal sealed record Job
{
    public required string Name { get; init; }

    public bool Disabled { get; init; }

    public bool Manual { get; init; }

    /// <summary>Those of <c>source_path</c>.</summary>
    public required IReadOnlyList<Source> Sources { get; init; }

    public IReadOnlyList<Dump> Dumps { get; init; } = [];

    public ProjectOptions? Project { get; init; }

    /// <summary>
    /// The name of the source that an exclude pattern such as <c>/cache</c> refers to: the job's only one, or its project's folder.
    /// Null if there are several to choose from.
    /// </summary>
    public string? MainSourceName => (Project, Sources) switch
    {
        (null, [var only]) => only.Name,
        (not null, []) => ProjectManifest.FilesName,
        _ => null,
    };

    /// <summary>What is not taken among the other files of its Compose project.</summary>
    public IReadOnlyList<ReservedPath> ReservedPaths { get; init; } = [];

    /// <summary>Null for a job that has a file.</summary>
    public JobLabels? Labels { get; init; }

    public required Store Store { get; init; }

    public required string StateDirectory { get; init; }

    public required string SavedataFile { get; init; }

    public Schedule? Schedule { get; init; }

    public TimeSpan? MaxAge { get; init; }

    public bool AllowEmpty { get; init; }

    public BackupPart? Backup { get; init; }

    public DrillPart? Drill { get; init; }

    public IReadOnlyList<SyncPart> Syncs { get; init; } = [];

    /// <summary>Those that hold restore points.</summary>
    public IEnumerable<JobPart> Parts => Backup is null ? Syncs : Syncs.Prepend<JobPart>(Backup);

    public IEnumerable<JobPart> PartsAndDrill => Drill is null ? Parts : Parts.Append(Drill);

    /// <summary>All that it reads, in words.</summary>
    public IEnumerable<string> Subjects =>
    [
        .. Project is null ? [] : new[] { $"Compose project {Project.Path}" },
        .. Sources.Select(source => source.Name.Length > 0 ? $"{source.Name}: {source}" : $"{source}"),
        .. Dumps.Select(dump => $"{dump.SourceName}: {dump.Type} dump of {dump.Container ?? dump.Path ?? "the host"}"),
    ];

    /// <summary>
    /// A schedule takes the place of the job's shortest frame. By its interval, that frame would miss the slot that follows
    /// a day of 23 hours or a catch-up.
    /// </summary>
    public bool IsDueAtEachSlot(Frame frame) =>
        frame.Interval <= (Backup?.Frames ?? Syncs.Select(sync => sync.Frame)).Min(TimeSpan? (own) => own.Interval);

    /// <summary>Any other never touches Docker, but for a tool that the host lacks.</summary>
    public bool UsesDocker(JobPart part) =>
        Project is not null || Sources.Any(source => source.IsVolume) || Dumps.Any(dump => dump.Container is not null)
        || part.Setup.NamedContainers.Any();

    /// <summary>All that a part may need: its module's, its checks', and the dumps' or the controller's.</summary>
    public IEnumerable<Secret> SecretsOf(JobPart part) =>
    [
        .. part.Secrets,
        .. part.Checks.SelectMany(check => check.Secrets),
        .. part is BackupPart ? Dumps.SelectMany(dump => dump.Secrets) : (part as SyncPart)?.Controller?.Secrets ?? [],
    ];

    /// <summary>Where a part keeps its restore points: the store's folder, or the remote place.</summary>
    public string PlaceOf(JobPart part) => part is SyncPart sync ? sync.Route.Remote : Store.Directory;
}
