using System.CommandLine;
using VBackup.Cli.Invoking;
using VBackup.Cli.Wiring;
using VBackup.Core.Configuration.Loading;
using VBackup.Core.Contracts.Steps;
using VBackup.Core.Engine.Locking;
using VBackup.Core.Engine.Steps;
using VBackup.Core.Jobs;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Files;
using VBackup.Modules.VolumeOperations.Running;

namespace VBackup.Cli.Commands.Volumes;

/// <summary>
/// What the commands for volumes and containers share: their engines, the config if there is one, and their options.
/// </summary>
internal sealed class VolumeCommandContext : IAsyncDisposable
{
    public static readonly Option<string> HelperImage = new("--helper-image")
    {
        Description = "The image for helper containers, in place of helper_image",
        HelpName = "IMAGE",
    };

    public static readonly Option<bool> Pause =
        Flags.Switch("Pause the containers that use the volume meanwhile", "--pause");
    public static readonly Option<bool> Stop = Flags.Switch("Stop them meanwhile", "--stop");
    public static readonly Option<bool> Replace = Flags.Switch("Delete the data that the target has", "--replace");

    /// <summary>The options of every command that runs a volume operation.</summary>
    public static readonly Option[] Common = [HelperImage, Flags.DryRun, Flags.Wait];

    private readonly Invocation _invocation;
    private readonly Services _services;

    private VolumeCommandContext(Invocation invocation, string? source, string? target)
    {
        _invocation = invocation;
        Config = ConfigSearch.IsExpected(invocation.Get(Flags.Config)) ? invocation.Loader.Settings : null;
        var helperImage = invocation.Get(HelperImage) ?? Config?.HelperImage;
        _services = invocation.NewServices(Settings.ForVolumeOperation(source ?? Config?.DockerHost, helperImage));
        Source = _services.Contexts;
        Target = target is null ? Source : Source.ForVolumesOf(target, helperImage);
    }

    /// <summary>Null if there is no config.</summary>
    public Settings? Config { get; }

    public StepContextFactory Source { get; }

    public StepContextFactory Target { get; }

    /// <summary>How the containers that use the volume are kept still. Null if they keep running.</summary>
    public StopMode? Mode => (_invocation.Get(Pause), _invocation.Get(Stop)) switch
    {
        (true, true) => throw new UsageException("pass --pause or --stop, not both."),
        (true, _) => StopMode.Pause,
        (_, true) => StopMode.Stop,
        _ => null,
    };

    /// <summary>Unless the command is a dry run, this first recovers the volume operations that were killed.</summary>
    public static async Task<VolumeCommandContext> OpenAsync(Invocation invocation)
    {
        var source = invocation.Get(Flags.SourceEngine) ?? invocation.Get(Flags.Engine);
        var target = invocation.Get(Flags.TargetEngine);
        if (source is "" || target is "")
        {
            // An empty address comes from a variable that is not set, and must not be taken for the usual engine.
            throw new UsageException("the address of an engine cannot be empty.");
        }

        var context = new VolumeCommandContext(invocation, source, target);
        if (!invocation.Get(Flags.DryRun))
        {
            await context._services.VolumeRecovery.RecoverAndLogAsync(invocation.Cancel);
        }

        return context;
    }

    /// <returns>The exit code.</returns>
    public async Task<int> RunAsync(VolumeOperationPlan plan)
    {
        if (_invocation.Get(Flags.DryRun))
        {
            Consent.Show(_invocation, plan.Preview);
            return ExitCode.Success;
        }

        using var backupsWait = plan.DisturbsBackups ? await KeepBackupsWaitingAsync() : null;
        _services.Events.Subscribe(_invocation.NewPrinter().Print);
        var result = await _services.VolumeOperations.RunAsync(
            plan, Source, Target, _services.Settings.HelperImage, _invocation.Cancel);
        return _invocation.Conclude(result);
    }

    /// <summary>
    /// Keeps the config's jobs away from their live data. A user who may not open the locks goes without them.
    /// </summary>
    public async Task<IDisposable?> KeepBackupsWaitingAsync()
    {
        if (Config is null || !Paths.IsWritable(Config.StateDirectory))
        {
            return null;
        }

        await using var services = _invocation.NewServices();
        return await _invocation.RecoveringAsync(services, async () =>
        {
            var wait = _invocation.Get(Flags.Wait);
            var cancel = _invocation.Cancel;
            await using var run = await services.Locker.BeginAsync(wait, cancel);
            var held = await services.StepLocker.LockAsync(
                new StepId(Job: "", StepKind.Copy), StepClaims.OfVolumeCommand(), wait, cancel);
            foreach (var result in run.Results)
            {
                CommandRun.LogRecovered(_invocation, result);
            }

            return held;
        });
    }

    public ValueTask DisposeAsync() => _services.DisposeAsync();
}
