using VBackup.Core.Contracts;
using VBackup.Core.Jobs;
using VBackup.Core.Model.Sources;
using VBackup.Core.Platform.Files;
using VBackup.Core.Secrets;

namespace VBackup.Core.Model.Jobs;

/// <summary>A validated job: sources, and a backup, syncs or both.</summary>
internal sealed record Job
{
    public required string Name { get; init; }

    public bool Disabled { get; init; }

    public bool Manual { get; init; }

    /// <summary>The sources that <c>source_path</c> names.</summary>
    public required IReadOnlyList<Source> Sources { get; init; }

    public IReadOnlyList<Dump> Dumps { get; init; } = [];

    public ProjectOptions? Project { get; init; }

    /// <summary>
    /// The name of the source that an exclude pattern such as <c>/cache</c> refers to:
    /// the job's only one, or its project's folder. Null if there are several to choose from.
    /// </summary>
    public string? MainSourceName => (Project, Sources) switch
    {
        (null, [var only]) => only.Name,
        (not null, []) => ProjectManifest.FilesName,
        _ => null,
    };

    /// <summary>The paths that are left out of the other files of the job's Compose project.</summary>
    public IReadOnlyList<ReservedPath> ReservedPaths { get; init; } = [];

    /// <summary>The labels that define the job. Null for a job that a file defines.</summary>
    public JobLabels? Labels { get; init; }

    /// <summary>The folder from which relative paths count, as it was named and with its symlinks resolved.</summary>
    public (string Named, string Real) BaseDirectory { get; init; } = ("/", "/");

    public required Store Store { get; init; }

    public required string StateDirectory { get; init; }

    public required string SavedataFile { get; init; }

    public Schedule? Schedule { get; init; }

    public TimeSpan? MaxAge { get; init; }

    public bool AllowEmpty { get; init; }

    public BackupPart? Backup { get; init; }

    /// <summary>Where the backups lie, if they go straight to a remote repository.</summary>
    public SyncRoute? StoreRoute => Backup?.Abilities.Repository?.Route;

    public DrillPart? Drill { get; init; }

    public IReadOnlyList<SyncPart> Syncs { get; init; } = [];

    /// <summary>The parts that keep restore points: the backup and the syncs.</summary>
    public IEnumerable<JobPart> Parts => Backup is null ? Syncs : Syncs.Prepend<JobPart>(Backup);

    public IEnumerable<JobPart> PartsAndDrill => Drill is null ? Parts : Parts.Append(Drill);

    /// <summary>A description of each project, source and dump that the job reads.</summary>
    public IEnumerable<string> Subjects =>
    [
        .. Project is null ? [] : new[] { $"Compose project {Project.Path}" },
        .. Sources.Select(source => source.Name.Length > 0 ? $"{source.Name}: {source}" : $"{source}"),
        .. Dumps.Select(dump => $"{dump.SourceName}: {dump.Type} dump of {dump.Container ?? dump.Path ?? "the host"}"),
    ];

    /// <summary>The interval of the job's shortest frame. Null if every frame is turned off.</summary>
    public TimeSpan? ShortestInterval =>
        (Backup?.Frames ?? Syncs.Select(sync => sync.Frame)).Min(TimeSpan? (frame) => frame.Interval);

    /// <summary>
    /// Whether a frame is due at each slot of the schedule. That is so for the job's shortest frame, which the schedule
    /// replaces. Going by its interval, that frame would miss the slot after a day of 23 hours or after a catch-up run.
    /// </summary>
    public bool IsDueAtEachSlot(Frame frame) =>
        Schedule is not { WaitsForFrames: true } && frame.Interval <= ShortestInterval;

    /// <summary>
    /// Whether a part needs Docker. If not, the part touches Docker only to run a tool that the host lacks.
    /// </summary>
    public bool UsesDocker(JobPart part) =>
        Project is not null || Sources.Any(source => source.IsVolume) || Dumps.Any(dump => dump.Container is not null)
        || part.Setup.NamedContainers.Any();

    /// <summary>
    /// The secrets that a part may need: for its module, its checks, and the dumps or the controller.
    /// </summary>
    public IEnumerable<Secret> SecretsOf(JobPart part)
    {
        var ofDumpsOrController = part switch
        {
            BackupPart => Dumps.SelectMany(dump => dump.Secrets),
            SyncPart { Controller: { } controller } => controller.Secrets,
            _ => [],
        };
        return [.. part.Secrets, .. part.Checks.SelectMany(check => check.Secrets), .. ofDumpsOrController];
    }

    /// <summary>
    /// Spells one of the job's paths the same, by whichever symlink the config was reached. It touches no disk.
    /// </summary>
    public string WithRealBase(string path) =>
        Paths.Below(BaseDirectory.Named, path) is { } rest ? Path.Join(BaseDirectory.Real, rest) : path;

    /// <summary>Where a part keeps its restore points: the store's folder, or the remote place.</summary>
    public string PlaceOf(JobPart part) =>
        part is SyncPart sync ? sync.Route.Remote : StoreRoute?.Remote ?? Store.Directory;
}
