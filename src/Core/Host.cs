using Serilog;
using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Containers;
using VBackup.Core.Contracts.Snapshots;
using VBackup.Core.Contracts.Steps;
using VBackup.Core.Engine.Capturing;
using VBackup.Core.Engine.Dumping;
using VBackup.Core.Engine.Sources;
using VBackup.Core.Engine.Steps;
using VBackup.Core.Files;
using VBackup.Core.Jobs;
using VBackup.Core.Model;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Model.Sources;
using VBackup.Core.Platform.FileSystems;
using VBackup.Core.Platform.Secrets;
using VBackup.Core.Platform.Tools;
using VBackup.Core.Reporting;
using VBackup.Core.State.Jobs;
using VBackup.Core.Tools;

namespace VBackup.Core;

/// <summary>The services that every step of one command shares.</summary>
internal sealed class Host : IAsyncDisposable
{
    private readonly Lock _gate = new();
    private readonly Lazy<string> _temporary;
    private Guardian? _guardian;

    /// <param name="connect">Makes a client for the engine at an address, or for the default one.</param>
    public Host(Settings settings, ILogger log, SecretMask mask, TimeProvider clock, Func<string?, IContainerEngine> connect)
    {
        (Settings, Log, Mask, Clock, Connect) = (settings, log, mask, clock, connect);
        _temporary = new(() => Scratch.NewCommonFolder(settings.TemporaryDirectory, settings.SaveDirectory));
        Tools = new ToolRunner(log);
        Secrets = new SecretResolver(mask, Tools, settings.BaseDirectory);
        Events = new EventBus(log);
        States = new StateStore(log);
        Engine = connect(settings.DockerHost);
        Sources = new SourceFinder(this);
        Leases = new Leases(this);
    }

    public Settings Settings { get; }

    public ILogger Log { get; }

    public TimeProvider Clock { get; }

    public SecretResolver Secrets { get; }

    public EventBus Events { get; }

    public StateStore States { get; }

    /// <summary>What a guardian runs if this process is killed.</summary>
    public ToolCall? Rescue { get; init; }

    public required ProjectReader ReadProject { get; init; }

    public Lazy<IReadOnlyList<Configured<ISnapshotModule>>> SnapshotModules { get; init; } = new(() => []);

    internal DatabaseFinder Databases => new(Settings, Engine, Sources, Secrets, Clock);

    internal CapturePlanner CapturePlanner => new(Settings, Clock, SnapshotModules);

    internal SourceCopyRemover CopyRemover => new(SnapshotModules);

    internal SecretMask Mask { get; }

    internal ToolRunner Tools { get; }

    internal Func<string?, IContainerEngine> Connect { get; }

    internal IContainerEngine Engine { get; }

    internal SourceFinder Sources { get; }

    internal Leases Leases { get; }

    /// <summary>Whether this host holds the run lock, which entitles its steps to keep journals in <c>save_dir</c>.</summary>
    internal bool HoldsRunLock { get; set; }

    public async ValueTask DisposeAsync()
    {
        _guardian?.Dispose();
        _guardian = null;
        await Leases.EndAllAsync();
        Engine.Dispose();
    }

    /// <summary>Starts the guardian unless it is running. A recovery gets none: one that crashes would start the next for ever.</summary>
    internal void Guard(StepKind work)
    {
        lock (_gate)
        {
            if (Rescue is null || work is StepKind.Recover || _guardian is { IsAlive: true })
            {
                return;
            }

            _guardian?.Dispose();
            _guardian = null;
            _guardian = new Guardian(Rescue);
        }
    }

    /// <summary>One with other settings, and with no subscriber and no guardian.</summary>
    internal Host Beside(Settings settings) =>
        new(settings, Log, Mask, Clock, Connect) { ReadProject = ReadProject, SnapshotModules = SnapshotModules };

    internal Connections NewConnections() => new(() => new Scratch(_temporary.Value));

    /// <summary>A context for a module to work in. The caller disposes it.</summary>
    /// <param name="shared">Connections that outlast the step.</param>
    /// <param name="changesVolumes">A restore and a recovery always may.</param>
    internal StepContext NewStep(StepId id, bool isDryRun = false, Connections? shared = null, bool changesVolumes = false)
    {
        // A listing takes no lock and keeps no journal, but it too hands keys to tools.
        var scratch = new Scratch(_temporary.Value) { BeforeFirstUse = () => Guard(id.Kind) };
        var launcher = new Launcher(Settings.NoDocker ? null : Engine.NewHelpers(Settings, scratch, Log), isDryRun);
        var tools = new ToolRunner(Log, launcher) { Connections = shared ?? NewConnections() };
        var files = new FileSystemResolver(tools, writable: changesVolumes || id.Kind is StepKind.Restore or StepKind.Recover);
        var workspace = new Scratch(Scratch.NewCommonFolder(Settings.StateDirectory, Settings.SaveDirectory), trustsParent: true);
        return new StepContext(
            Log, tools, scratch, workspace, files,
            (activity, bytes, expected) => Events.Publish(new StepProgressed(id, activity, bytes, expected)))
        {
            OwnsConnections = shared is null,
        };
    }
}
