using Serilog;
using VBackup.Core.Configuration;
using VBackup.Core.Configuration.Catalog;
using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Containers;
using VBackup.Core.Contracts.Snapshots;
using VBackup.Core.Contracts.Sources;
using VBackup.Core.Engine.Capturing;
using VBackup.Core.Engine.Containers;
using VBackup.Core.Engine.Dumping;
using VBackup.Core.Engine.Guarding;
using VBackup.Core.Engine.JobSteps;
using VBackup.Core.Engine.Locking;
using VBackup.Core.Engine.Restoring;
using VBackup.Core.Engine.Running;
using VBackup.Core.Engine.Sources;
using VBackup.Core.Engine.Steps;
using VBackup.Core.Engine.Undoing;
using VBackup.Core.Jobs;
using VBackup.Core.Model;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Onboarding.Discovering;
using VBackup.Core.Onboarding.Drafting;
using VBackup.Core.Onboarding.Probing;
using VBackup.Core.Platform.Secrets;
using VBackup.Core.Reporting.Events;
using VBackup.Core.Reporting.Notifying;
using VBackup.Core.Reporting.Status;
using VBackup.Core.State.Jobs;
using VBackup.Core.State.Locks;
using VBackup.Core.State.Results;
using VBackup.Core.State.Undo;
using VBackup.Core.Tools;
using VBackup.Modules.Compose;
using VBackup.Modules.Docker;
using VBackup.Modules.VolumeOperations.Running;

namespace VBackup.Cli.Wiring;

/// <summary>
/// The one place where Core's classes are wired together.
/// A command makes one instance, and the service one for each request.
/// No class outside the command line sees it: each takes just what it uses through its constructor.
/// </summary>
internal sealed class Services : IAsyncDisposable
{
    private readonly ILogger _log;
    private readonly GuardianKeeper _guardian;
    private readonly SourceFinder _sources;
    private readonly Recovery _recovery;
    private readonly Lazy<IReadOnlyList<Configured<ISnapshotModule>>> _snapshotModules;
    private readonly ToolCall? _ownProgram;

    /// <param name="catalog">
    /// Yields the module catalog, which is built only if a step asks for the snapshot modules.
    /// </param>
    /// <param name="ofProcess">Also learns of the work that these services abandon.</param>
    public Services(
        Settings settings, Func<ModuleCatalog> catalog, ILogger log, SecretMask mask, ProgramSetup setup,
        AbandonedWork? ofProcess = null)
    {
        Settings = settings;
        Mask = mask;
        Clock = setup.Clock;
        _log = log;
        _ownProgram = setup.IsOwnProcess ? OwnProgram() : null;
        Engines = new EnginePool(Connect);
        _guardian = new GuardianKeeper(settings.BaseFile is { } file ? Rescue("--config", file) : null);
        _snapshotModules = new(() => catalog().CreateSnapshotModules(log));

        // These keep state, and so exist once. All others are made when they are asked for.
        Engine = Engines.At(settings.DockerHost);
        Events = new EventBus(log);
        States = new StateStore(log);
        Tools = new ToolRunner(log);
        Secrets = new SecretResolver(mask, Tools, settings.BaseDirectory);
        Leases = new DeviceLeases(settings, Secrets, Tools, log);
        Contexts = new StepContextFactory(settings, Engines, _guardian, Events, Clock, log, _ownProgram);
        _sources = new SourceFinder(settings, Engine, Projects, UndoLogs);
        Abandoned = new AbandonedWork(ofProcess);
        var locks = new LockTable(settings);
        var leftContainers = new LeftContainers(locks, Engines, Replay, Steps, Watchdog, Clock);
        _recovery = new Recovery(
            settings, UndoLogs, locks, Replay, Steps, Watchdog, leftContainers, Events, Clock, log);
        StepLocker = new StepLocker(locks, _recovery, Watchdog, Clock, log);
        Claims = new StepClaims(Engine, _sources, Projects, Contexts);
    }

    public Settings Settings { get; }

    public SecretMask Mask { get; }

    public TimeProvider Clock { get; }

    public EnginePool Engines { get; }

    public IContainerEngine Engine { get; }

    public EventBus Events { get; }

    public StateStore States { get; }

    public ToolRunner Tools { get; }

    public SecretResolver Secrets { get; }

    public DeviceLeases Leases { get; }

    public StepContextFactory Contexts { get; }

    public AbandonedWork Abandoned { get; }

    public StepLocker StepLocker { get; }

    public StepClaims Claims { get; }

    public History History => new(Settings);

    public JobUndoLogs UndoLogs => new(Settings);

    public JobStatusReader Statuses => new(States, History, Mask);

    public StepRunner Steps => new(Contexts, UndoLogs, Replay, _guardian, Watchdog, Events, Mask, Clock, _log);

    public VolumeOperationRecovery VolumeRecovery => new(Replay, Steps, Contexts, Clock, _log);

    public RunLocker Locker => new(Settings, UndoLogs, _recovery, VolumeRecovery, Watchdog, Events, History, _log);

    public RunReporter RunReporter => new(Events, Secrets, _log);

    public Planner Planner =>
        new(States, History, Leases, Secrets, _sources, Changes, Contexts, Events, Mask, Clock);

    private Verifier Verifier => new(CatalogOf, _sources, States, Secrets);

    public RestorePlanner RestorePlanner => new(Engine, _sources, Databases, CatalogOf, Contexts);

    public VolumeOperationRunner VolumeOperations => new(Steps, Rescue(VolumeOperationRunner.RecoveryFlag));

    private Watchdog Watchdog => new(Settings, Abandoned);

    private ProjectInspector Projects => new(Engine, ComposeReader.Read);

    private ChangeDetector Changes => new(_sources, Projects);

    private DatabaseFinder Databases => new(Settings, Engine, _sources, Secrets, Clock);

    private SourceCopyRemover CopyRemover => new(_snapshotModules);

    private UndoReplay Replay => new(Settings, Engines, CopyRemover);

    /// <summary>Makes a client for the engine at an address, or for the default engine.</summary>
    public static IContainerEngine Connect(string? address) => new DockerEngine(address);

    public Runner NewRunner(RunRequest request, RunOptions options)
    {
        var jobSteps = new JobStepRunner(Settings, Steps, NewStep, Engine, _sources, Secrets);
        var connections = new SharedConnections(Contexts);
        var starter = new StepStarter(
            Planner, Claims, StepLocker, Watchdog, jobSteps, Steps, connections, States, Events, Clock, _log, request,
            options);
        return new Runner(Settings, Planner, starter, Leases, connections, Events, Clock, request, options);
    }

    public VerifyRun NewVerifyRun(bool wait) => new(Verifier, Claims, StepLocker, Steps, Watchdog, Clock, wait);

    public RestoreRun NewRestoreRun() =>
        new(RestorePlanner, NewRestorer, CatalogOf, Claims, StepLocker, Steps, History, _log);

    public DryRun NewDryRun(RunRequest request) => new(Planner, NewStep, Contexts, States, Mask, request);

    private Restorer NewRestorer(RestorePlan plan) =>
        new(Settings, Replay, RestorePlanner, CatalogOf, _sources, Engine, States, plan);

    public BackupCatalog CatalogOf(Job job, JobPart origin, bool isDryRun = false) =>
        new(Settings, Contexts, States, Secrets, Leases, Clock, job, origin, isDryRun);

    public Notifications NewNotifications(ConfigLoader loader) => new(loader, Statuses, Secrets, Mask, Clock, _log);

    public JobProbes NewProbes(JobEntry entry) => new(Settings, NewDryRun, CatalogOf, Contexts, Secrets, entry);

    public ProjectSearch NewProjectSearch() => new(Engine, ComposeReader.Read);

    public Inventory NewInventory(IReadOnlyList<Job> jobs, EngineState? state) =>
        new(Settings, Engine, ComposeReader.Read, jobs, state);

    public NewJobs NewJobsFor(Installation installation, CancellationToken cancel) =>
        new(Settings, Engine, ComposeReader.Read, _log, installation, cancel);

    public async ValueTask DisposeAsync()
    {
        await Leases.EndAllAsync();

        // Abandoned work needs the engines if it wakes up. If the process ends first, the guardian cleans up after it.
        var closing = CloseAfterAbandonedWorkAsync();
        if (!Abandoned.Exists)
        {
            await closing;
        }
    }

    private async Task CloseAfterAbandonedWorkAsync()
    {
        await Abandoned.Ended;
        _guardian.Dispose();
        Engines.Dispose();
    }

    private IStep NewStep(Job job, JobPart part, IReadOnlyList<Frame> frames, RunRequest request) => part switch
    {
        BackupPart backup => new BackupStep(
            States, Secrets, new SourceGatherer(Settings, Engine, _sources, Projects, Databases), NewCapture,
            new RepositoryAdoption(States, CatalogOf, job, backup), Changes, job, backup, frames, request),
        DrillPart drill => new DrillStep(
            Settings, States, CatalogOf, Verifier,
            new DrillPlaces(Settings, States, _sources, Projects, Databases), job, drill),
        _ => new SyncStep(States, Secrets, _sources, NewCapture, job, (SyncPart)part, request),
    };

    private Capture NewCapture(
        Job job, JobPart part, IReadOnlyList<SourceView> sources, IReadOnlyDictionary<string, SourceSize>? sizes,
        StepContext step, UndoLog undoLog) =>
        new(
            Engine, new CapturePlanner(Settings, _snapshotModules), Replay, CopyRemover,
            job, part, sources, sizes, step, undoLog);

    /// <summary>
    /// The call of <c>vbackup recover</c> that a guardian makes. Null if this process is to have no guardian.
    /// </summary>
    private ToolCall? Rescue(params string[] options) =>
        _ownProgram?.Tool.Call([.. _ownProgram.Arguments, "recover", .. options]);

    private static ToolCall OwnProgram()
    {
        // Started as "dotnet vbackup.dll", the process runs dotnet, which needs the name of the program again.
        var program = new Tool(Environment.ProcessPath!);
        return program.Call(Path.GetFileName(program.Program) == "dotnet" ? [Environment.GetCommandLineArgs()[0]] : []);
    }
}
