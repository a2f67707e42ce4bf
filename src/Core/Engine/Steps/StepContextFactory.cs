using Serilog;
using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Containers;
using VBackup.Core.Contracts.Steps;
using VBackup.Core.Engine.Containers;
using VBackup.Core.Files;
using VBackup.Core.Jobs;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Platform;
using VBackup.Core.Platform.FileSystems;
using VBackup.Core.Platform.Tools;
using VBackup.Core.Reporting;
using VBackup.Core.State.Locks;
using VBackup.Core.Tools;

namespace VBackup.Core.Engine.Steps;

/// <summary>
/// Makes the <see cref="StepContext"/> in which a module works: its tools, helper containers and temporary folders.
/// </summary>
/// <param name="ownProgram"><inheritdoc cref="StepContext.OwnProgram" path="/summary"/></param>
internal sealed class StepContextFactory(
    Settings settings, EnginePool engines, GuardianKeeper guardian, EventBus events, TimeProvider clock, ILogger log,
    ToolCall? ownProgram)
{
    private readonly Lazy<string> _temporaryFolder =
        new(() => Scratch.NewCommonFolder(settings.TemporaryDirectory, settings.SaveDirectory));

    /// <summary>The folder that holds the scratch folders of the contexts.</summary>
    public string TemporaryFolder => _temporaryFolder.Value;

    /// <summary>The engine on which the contexts start their helper containers.</summary>
    public IContainerEngine Engine => engines.At(settings.DockerHost);

    /// <summary>
    /// Makes a factory for work on an engine's volumes. Such work needs no config, and starts a guardian of its own.
    /// </summary>
    /// <param name="engine">The engine's address. Null for the default engine.</param>
    public StepContextFactory ForVolumesOf(string? engine, string? helperImage) => new(
        Settings.ForVolumeOperation(engine, helperImage), engines, new GuardianKeeper(rescue: null), events, clock,
        log, ownProgram);

    public Connections NewConnections() => new(() => new Scratch(_temporaryFolder.Value));

    /// <summary>Creates the context for one step. The caller disposes it.</summary>
    /// <param name="shared">Connections that outlast the step.</param>
    /// <param name="changesVolumes">
    /// Whether helpers mount volumes for writing. For a restore and a recovery they always do.
    /// </param>
    public StepContext Create(StepId id, bool isDryRun = false, Connections? shared = null, bool changesVolumes = false)
    {
        // A listing takes no lock and records nothing, but it too puts keys into its scratch folder,
        // which a kill must not leave.
        var scratch = new Scratch(_temporaryFolder.Value) { BeforeFirstUse = () => guardian.Protect(id.Kind) };
        var workspace = new Scratch(
            Path.Join(settings.StateDirectory, Path.GetFileName(TemporaryFolder)), trustsParent: true);
        var helperSettings = new HelperSettings(settings.HelperImage, settings.DockerfilesDirectory);
        var helpers = settings.NoDocker ? null : Engine.NewHelpers(helperSettings, scratch, log);
        var tools = new ToolRunner(log, new Launcher(helpers, isDryRun)) { Connections = shared ?? NewConnections() };
        var files = new FileSystemResolver(
            tools, writable: changesVolumes || id.Kind is StepKind.Restore or StepKind.Recover);
        StepProgressed? lastProgress = null;
        return new StepContext(log, clock, tools, scratch, workspace, files, ReportProgress)
        {
            StallTimeout = settings.StallTimeout,
            OwnProgram = ownProgram,
            OwnsConnections = shared is null,
            IsAwaitedByRestoreAsync = async cancel => (await new LockTable(settings).HoldersAsync(cancel))
                .Exists(holder => holder.Has(ClaimKind.RestorePoints, id.Job)),
        };

        void ReportProgress(string activity, long bytes, long? expected)
        {
            // A blocked tool may repeat its last figures for ever. A call without figures stands for one finished item.
            var progress = new StepProgressed(id, activity, bytes, expected);
            if (progress != lastProgress || progress is { Bytes: 0, ExpectedBytes: null })
            {
                Liveness.NoteProgress(activity);
            }

            lastProgress = progress;
            events.Publish(progress);
        }
    }
}
