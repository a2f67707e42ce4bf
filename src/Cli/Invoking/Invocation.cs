using System.CommandLine;
using Serilog;
using Serilog.Events;
using VBackup.Cli.Output;
using VBackup.Cli.Wiring;
using VBackup.Core;
using VBackup.Core.Configuration;
using VBackup.Core.Configuration.Catalog;
using VBackup.Core.Configuration.Loading;
using VBackup.Core.Contracts;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Planning;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Secrets;
using VBackup.Core.Reporting;
using VBackup.Core.Reporting.Notifying;
using VBackup.Core.State.Results;
using VBackup.Modules;

namespace VBackup.Cli.Invoking;

/// <summary>
/// One call of the program: its flags, its output, and the services wired up from its config on first use.
/// </summary>
internal sealed class Invocation : IAsyncDisposable
{
    private readonly ParseResult _parsed;
    private readonly ProgramSetup _setup;
    private readonly SecretMask _mask = new();
    private readonly Serilog.Core.Logger _log;
    private readonly StepLog _stepLog;
    private ConfigLoader? _loader;
    private Services? _services;
    private Notifications? _notifications;

    public Invocation(ParseResult parsed, CancellationToken cancel)
    {
        _parsed = parsed;
        Cancel = cancel;
        _setup = parsed.InvocationConfiguration as ProgramSetup ?? new ProgramSetup();
        _stepLog = new StepLog(_mask, _setup.Clock);
        Screen = new Screen(_setup, showsProgress: !Get(Flags.Quiet), Get(Flags.LogFormat));
        var level = ChooseLogLevel();
        var levelShowsTools = level <= LogEventLevel.Debug && !Get(Flags.HideCommand);
        var console = new ConsoleLog(
            Screen,
            _mask,
            level,
            showsCommands: levelShowsTools || Get(Flags.ShowCommand) || Get(Flags.ShowOutput),
            showsOutput: levelShowsTools || Get(Flags.ShowOutput));
        _log = new LoggerConfiguration()
            .MinimumLevel.Verbose()
            .WriteTo.Sink(console)
            .WriteTo.Sink(_stepLog, LogEventLevel.Debug)
            .CreateLogger();
    }

    public CancellationToken Cancel { get; }

    public Screen Screen { get; }

    public ILogger Log => _log;

    public JobChoice Jobs => new(this);

    public Services Services => _services ??= NewServices();

    public ConfigLoader Loader =>
        _loader ??= new ConfigLoader(Get(Flags.Config), ShippedModules, _mask, Services.Connect, Get(Flags.SourceHost));

    public Notifications Notifications => _notifications ??= Services.NewNotifications(Loader);

    private static ModuleCatalog ShippedModules =>
        new(BuiltInModules.Register(new ModuleRegistry()), PluginAssemblies.Shipped, PluginAssemblies.Load);

    public T? Get<T>(Option<T> option) => _parsed.GetValue(option);

    public T Get<T>(Argument<T> argument) => _parsed.GetRequiredValue(argument);

    /// <summary>Gets an argument that may be left out.</summary>
    public T? Find<T>(Argument<T> argument) => _parsed.GetValue(argument);

    /// <summary>Gets the value of a <c>--name</c> flag, or of the plain argument that stands for it.</summary>
    public string? GetName(Option<string> flag) =>
        Get(flag) ?? (_parsed.CommandResult.Command is Verb { NameArgument: { } argument } ? Find(argument) : null);

    /// <summary>Wires up services for the config's settings. The caller disposes them.</summary>
    public Services NewServices()
    {
        var settings = Loader.Settings with { NoDocker = Loader.Settings.NoDocker || Get(Flags.Bare) };
        return new Services(settings, () => Loader.Catalog, Log, _mask, _setup, _services?.Abandoned);
    }

    /// <summary>Wires up services for settings that need not come from a config. The caller disposes them.</summary>
    public Services NewServices(Settings settings) => new(settings, () => ShippedModules, Log, _mask, _setup);

    public StepPrinter NewPrinter() => new(Screen, quiet: Get(Flags.Quiet), json: Get(Flags.Json));

    /// <summary>Prints the steps that these services run, and keeps their logs.</summary>
    public StepPrinter PrintSteps(Services services)
    {
        var printer = NewPrinter();
        services.Events.Subscribe(runEvent => _stepLog.Record(runEvent, services.Settings));
        services.Events.Subscribe(printer.Print);
        return printer;
    }

    /// <summary>
    /// Does a run, and tells the notifiers how it ended. The wait for them comes last, when the lock is free again.
    /// </summary>
    public Task<T> NotifyingAsync<T>(RunRequest request, Func<Task<T>> run) =>
        Get(Flags.NoReporting) ? run() : Notifications.AroundAsync(request, Services.Events, run, Cancel);

    /// <summary>
    /// Does a recovery, and tells the notifiers only if it finds a killed step, which no later run would find again.
    /// Otherwise a widget that polls would repeat a lasting failure.
    /// </summary>
    public Task<T> RecoveringAsync<T>(Services services, Func<Task<T>> recover) =>
        Notifications.AroundAsync(new RunRequest(Operation.Run), services.Events, recover, Cancel, onlyKills: true);

    /// <summary>Loads every plugin, and logs what is wrong with any. It works without a config too.</summary>
    public (List<CatalogEntry> Entries, List<string> Problems) LoadAllModules()
    {
        var catalog = ConfigSearch.IsExpected(Get(Flags.Config)) ? Loader.Catalog : ShippedModules;
        var entries = catalog.LoadAll();
        List<string> problems =
            [.. catalog.Problems.Concat(entries.Select(entry => entry.Problem).OfType<string>()).Distinct()];
        problems.ForEach(problem => Log.Error("{Problem:l}", problem));
        return (entries, problems);
    }

    /// <summary>Logs what goes wrong with one job, so that the command can go on with the others.</summary>
    public async Task<bool> TryAsync(string job, Func<Task> work)
    {
        try
        {
            await work();
            return true;
        }
        catch (Exception error) when (error is not (UsageException or OperationCanceledException))
        {
            Log.Error("{Job:l}: {Problem:l}", job, BackupException.Explain(error));
            return false;
        }
    }

    /// <summary>Prints a result: as JSON if asked for, else for people.</summary>
    public void Print(object result, Action forPeople)
    {
        if (Get(Flags.Json))
        {
            Screen.WriteResult(JsonOutput.Format(result));
        }
        else
        {
            forPeople();
        }
    }

    /// <summary>
    /// Ends a command whose steps were printed as they ended. Only the JSON document is left to print.
    /// </summary>
    /// <returns>The exit code.</returns>
    public int Conclude(params IReadOnlyList<StepResult> results)
    {
        Print(new { Steps = results }, forPeople: () => { });
        return results.Any(result => result.IsFailure) ? ExitCode.Failure : ExitCode.Success;
    }

    public async ValueTask DisposeAsync()
    {
        Screen.ClearProgress();
        if (_services is not null)
        {
            await _services.DisposeAsync();
        }

        if (_notifications is not null)
        {
            await _notifications.DisposeAsync();
        }

        await _log.DisposeAsync();
    }

    private LogEventLevel ChooseLogLevel()
    {
        if (Get(Flags.Verbose))
        {
            return LogEventLevel.Verbose;
        }

        if (Get(Flags.Debug))
        {
            return LogEventLevel.Debug;
        }

        return Get(Flags.Quiet) ? LogEventLevel.Warning : LogEventLevel.Information;
    }
}
