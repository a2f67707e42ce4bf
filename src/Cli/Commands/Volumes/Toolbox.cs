using System.CommandLine;
using VBackup.Core;
using VBackup.Core.Configuration.Loading;
using VBackup.Core.Engine.Running;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Files;
using VBackup.Core.State.Undo;
using VBackup.Modules.VolumeOperations.Running;

namespace VBackup.Cli.Commands.Volumes;

/// <summary>What the commands for volumes and containers share: their engines, a config if there is one, and running an errand.</summary>
internal sealed class Toolbox : IAsyncDisposable
{
    public static readonly Option<string> HelperImage =
        new("--helper-image") { Description = "The image for helper containers, in place of helper_image", HelpName = "IMAGE" };

    public static readonly Option<bool> Pause = Flags.Switch("Pause the containers that use the volume meanwhile", "--pause");
    public static readonly Option<bool> Stop = Flags.Switch("Stop them meanwhile", "--stop");
    public static readonly Option<bool> Replace = Flags.Switch("Delete the data that the target has", "--replace");

    /// <summary>Of every command that runs an errand.</summary>
    public static readonly Option[] Common = [HelperImage, Flags.DryRun, Flags.Wait];

    private readonly Invocation _invocation;

    private Toolbox(Invocation invocation, string? source, string? target)
    {
        _invocation = invocation;
        Config = ConfigSearch.IsExpected(invocation.Get(Flags.Config)) ? invocation.Loader.Settings : null;
        Source = NewHost(source ?? Config?.DockerHost);
        Target = target is null ? Source : NewHost(target);
    }

    /// <summary>Null if there is none.</summary>
    public Settings? Config { get; }

    public Host Source { get; }

    public Host Target { get; }

    public StopMode? Mode => (_invocation.Get(Pause), _invocation.Get(Stop)) switch
    {
        (true, true) => throw new UsageException("pass --pause or --stop, not both."),
        (true, _) => StopMode.Pause,
        (_, true) => StopMode.Stop,
        _ => null,
    };

    /// <summary>Unless it is a dry run, it first cleans up after errands that were killed.</summary>
    public static async Task<Toolbox> OpenAsync(Invocation invocation)
    {
        var (source, target) = (invocation.Get(Flags.SourceEngine) ?? invocation.Get(Flags.Engine), invocation.Get(Flags.TargetEngine));

        // As from a variable that is not set. It must not come to mean the usual engine.
        var toolbox = source is "" || target is ""
            ? throw new UsageException("the address of an engine cannot be empty.")
            : new Toolbox(invocation, source, target);
        if (!invocation.Get(Flags.DryRun))
        {
            await ErrandRecovery.RunAndLogAsync(toolbox.Source, invocation.Cancel);
        }

        return toolbox;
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
        var printer = _invocation.NewPrinter();
        foreach (var host in new[] { Source, Target }.Distinct())
        {
            host.Events.Subscribe(printer.Print);
        }

        var result = await VolumeOperation.RunAsync(
            plan, Source, Target, Invocation.ThisProgram("recover", RecoverCommand.OnlyErrands.Name), _invocation.Cancel);
        return _invocation.Conclude(result);
    }

    public async ValueTask DisposeAsync()
    {
        await Source.DisposeAsync();
        if (Target != Source)
        {
            await Target.DisposeAsync();
        }
    }

    /// <summary>Errands share the lock that a run needs for itself. A user who may not open it goes without.</summary>
    public async Task<IDisposable?> KeepBackupsWaitingAsync()
    {
        if (Config is null || !Paths.IsWritable(Config.StateDirectory))
        {
            return null;
        }

        await using var host = _invocation.NewHost();
        return await _invocation.RecoveringAsync(host, () => LockedRun.ShareAsync(
            host, _invocation.Get(Flags.Wait), result => CommandRun.LogRecovered(_invocation, result), _invocation.Cancel));
    }

    private Host NewHost(string? engine) =>
        _invocation.NewHost(ErrandJournal.SettingsFor(engine, _invocation.Get(HelperImage) ?? Config?.HelperImage));
}
