using Serilog.Core;
using VBackup.Cli.Wiring;
using VBackup.Core.Configuration;
using VBackup.Core.Contracts;
using VBackup.Core.Engine.Restoring;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Platform.Secrets;
using VBackup.Core.Reporting;
using VBackup.Modules;
using VBackup.Modules.Docker;

namespace VBackup.Tests.Unit;

/// <summary>An installation in a temporary folder, run within the test's process.</summary>
public abstract class Installed : TemporaryFolder
{
    protected Installed() => Write("config.json", """{ "save_dir": "save", "tmp_dir": "tmp", "no_docker": true }""");

    protected virtual TimeProvider Clock => TimeProvider.System;

    internal ConfigLoader NewLoader() =>
        new(At("config.json"), new(BuiltInModules.Register(new ModuleRegistry()), [], load: null), new SecretMask(), Connect);

    internal Installation Load() => NewLoader().Load();

    internal Services NewServices()
    {
        var loader = NewLoader();
        var settings = loader.Settings with { DockerHost = At("no-docker.sock") };
        return new Services(settings, () => loader.Catalog, Logger.None, new SecretMask(), new() { Clock = Clock, IsOwnProcess = false });
    }

    internal DockerEngine Connect(string address) => new(At("no-docker.sock"));

    internal async Task<IReadOnlyList<StepResult>> RunAsync(Func<Services, Task> work)
    {
        await using var services = NewServices();
        await using var run = await services.Locker.BeginAsync(wait: true, Cancel);
        await work(services);
        return run.Results;
    }

    internal static async Task RestoreAsync(Services services, RestoreRequest request)
    {
        var plan = await services.RestorePlanner.PlanAsync(request, Cancel);
        var restore = services.NewRestoreRun();
        using var held = await restore.LockAsync(plan, wait: false, Cancel);
        await restore.RunAsync(plan, held, Cancel);
    }

    internal Task<IReadOnlyList<StepResult>> RunAsync(RunRequest request) =>
        RunAsync(services => services.NewRunner(request, new()).RunAsync(Load().Jobs, Cancel));
}
