using Serilog;
using VBackup.Core;
using VBackup.Core.Configuration;
using VBackup.Core.Engine.Running;
using VBackup.Core.Engine.Steps;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Planning;
using VBackup.Core.Platform.Secrets;
using VBackup.Core.Reporting.Events;
using VBackup.Core.Reporting.Notifying;
using VBackup.Core.Reporting.Status;
using VBackup.Core.State.Locks;
using VBackup.Core.Tools;
using VBackup.Service.Announcing;
using VBackup.Service.Configuration;
using VBackup.Service.Devices;
using VBackup.Service.Requests;
using VBackup.Service.Running;
using VBackup.Service.Scheduling;

namespace VBackup.Service;

/// <summary>
/// <c>vbackup serve</c>: assembles and starts the parts that <c>service.json</c> asks for, and stops them in order.
/// </summary>
/// <param name="newScope">Makes the engine's services for one request.</param>
internal sealed class Daemon(
    ConfigLoader loader,
    Settings settings,
    ILogger log,
    TimeProvider clock,
    SecretMask mask,
    SecretResolver secrets,
    ToolRunner tools,
    Notifications notifications,
    AbandonedWork abandoned,
    Func<JobEntry, DateTimeOffset, JobStatus> readStatus,
    Func<IRunScope> newScope,
    WebStarter startWeb)
{
    /// <summary>
    /// A loop runs until it is stopped. A loop that ends by itself has failed, and ends the whole service.
    /// </summary>
    private delegate Task Loop(CancellationToken stop);

    public async Task RunAsync(CancellationToken stop)
    {
        var systemd = new SystemdNotifier(log);
        using var serviceLock = RunLock.TryAcquire(settings, ".service-lock")
            ?? throw new LockedException($"another vbackup serve is running on {settings.SaveDirectory}.");

        // Recovery comes first: the broker may be among the stopped containers,
        // and a mistake in service.json must not keep those containers down.
        await RecoverAsync();
        var config = await LoadConfigAsync(stop);
        notifications.RememberRecipients();

        // A new user starts the service first, and learns on its dashboard how to add a job.
        loader.JobFolder.AwaitIfNew();

        var file = config.File;
        var jobs = new JobCache(loader, config, settings, log, clock, readStatus);
        var queue = new RequestQueue();
        var maintenance = new Maintenance(settings.StateDirectory, canBeEnded: file.Web is not null, log);
        var devices = new KnownDevices(loader, config, settings, secrets, log);
        var health = new ServiceHealth(abandoned, clock);
        await using var broker = file.Broker is null ? null : await EmbeddedBroker.StartAsync(file.Broker);
        await using var gateway = file.Mqtt is null
            ? null
            : new MqttGateway(file.Mqtt, config.Topics!, queue, maintenance, settings, log);
        await using var web = file.Web is null
            ? null
            : await startWeb(file, jobs, queue, maintenance, devices, health);
        await using var reporters = new Reporters();

        var slots = new SlotTracker(settings.StateDirectory, log);
        var steps = new StepQueue(settings.MaxParallel, overtakes: true, clock);
        var server = new RequestServer(
            queue, steps, maintenance, loader, newScope, slots, reporters, notifications, log, clock, mask);
        var worker = new Worker(queue, server);
        var recovery = new RecoveryLoop(settings, newScope, notifications, log, clock);
        var scheduler = new Scheduler(
            file.CheckEvery, jobs, slots, queue, maintenance, health.NoteSchedulerRound, clock);
        var staleLeases = new StaleLeaseCleaner(devices, log);
        worker.Finished += _ => jobs.Refresh(isAfterRun: true);
        if (gateway is not null)
        {
            jobs.Changed += statuses => gateway.Announce([.. statuses.Select(JobSummary.Of)]);
            gateway.Connected += staleLeases.RequestCleanup;

            // This handler comes after the refresh, so that the jobs' new states are published before the results.
            worker.Finished += gateway.Send;
        }

        List<Loop> jobLoops =
            [worker.RunAsync, recovery.RunAsync, staleLeases.RunAsync, scheduler.RunAsync, .. AlertLoops(file, jobs)];
        List<Loop> mqttLoops = gateway is null ? [] : [gateway.RunAsync, .. DeviceLoops(file, queue)];

        using var stopJobLoops = CancellationTokenSource.CreateLinkedTokenSource(stop);
        using var stopMqttLoops = new CancellationTokenSource();
        var jobTasks = Start(jobLoops, stopJobLoops.Token);
        var mqttTasks = Start(mqttLoops, stopMqttLoops.Token);
        LogReady(config, maintenance);
        systemd.Notify("READY=1");

        await Task.WhenAny([.. jobTasks, .. mqttTasks]);
        systemd.Notify("STOPPING=1");

        // The job loops stop first: they start containers and end leases,
        // and need the controller and the broker for that.
        await StopAsync(stopJobLoops, jobTasks);
        await StopAsync(stopMqttLoops, mqttTasks);
        await Task.WhenAll(jobTasks.Concat(mqttTasks).Where(task => task.IsFaulted));
        log.Information("stopped");
    }

    private static Task[] Start(IEnumerable<Loop> loops, CancellationToken stop) =>
        [.. loops.Select(loop => Task.Run(() => loop(stop), CancellationToken.None))];

    private static async Task StopAsync(CancellationTokenSource stop, Task[] tasks)
    {
        await stop.CancelAsync();
        await Task.WhenAll(tasks).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    }

    private async Task RecoverAsync()
    {
        await using var scope = newScope();
        await notifications.AroundAsync(
            new RunRequest(Operation.Run),
            scope.Events,
            () => scope.RecoverIfKilledAsync(jobs: null, CancellationToken.None),
            CancellationToken.None);
    }

    private async Task<ServiceConfig> LoadConfigAsync(CancellationToken cancel)
    {
        var config = ServiceConfig.Load(loader);
        foreach (var warning in config.Warnings)
        {
            log.Warning("{Warning:l}", warning.ToString());
        }

        await secrets.ResolveAsync(config.Secrets, cancel);
        return config;
    }

    private IEnumerable<Loop> AlertLoops(ServiceFile file, JobCache jobs)
    {
        yield return new OverdueAlerts(jobs, notifications, settings, log, clock).RunAsync;

        // With check_every, each check tries the broken jobs, and so reports them already.
        if (file.CheckEvery is null)
        {
            yield return new BrokenJobAlerts(jobs, notifications, mask, clock).RunAsync;
        }
    }

    private IEnumerable<Loop> DeviceLoops(ServiceFile file, RequestQueue queue)
    {
        var login = file.Mqtt!.Auth;
        foreach (var device in file.Devices)
        {
            yield return new DeviceController(device, login, settings, log, clock).RunAsync;
        }

        if (file.Agent is { } agent)
        {
            yield return new Agent(agent, login, settings, log, clock, tools, () => queue.HasWork).RunAsync;
        }
    }

    private void LogReady(ServiceConfig config, Maintenance maintenance)
    {
        var duties = string.Join("\n    ", DescribeDuties(config));
        log.Information("vbackup {Version:l} is ready. It\n    {Duties:l}", Product.Version, duties);
        if (maintenance.Since is { } since)
        {
            log.Warning("in maintenance since {Time:l}: schedules and triggers are suspended", Words.Time(since));
        }
    }

    private IEnumerable<string> DescribeDuties(ServiceConfig config)
    {
        var file = config.File;
        if (file.Broker is { } broker)
        {
            yield return $"is a broker on {broker.Endpoint}";
        }

        if (file.Web is { } web)
        {
            var passwordHint = web.Password is null
                ? $"; all but statuses and metrics takes the password in {WebSection.GeneratedPasswordFile(settings)}"
                : "";
            yield return $"shows the dashboard at http://{web.Endpoint}{web.BasePath}/{passwordHint}";
        }

        if (config.Topics is { Triggers.Count: > 0 } topics)
        {
            yield return $"takes triggers on {Words.List(topics.Triggers)}, and answers on {topics.Result}";
        }

        if (file.CheckEvery is { } interval)
        {
            yield return $"runs what is due every {Words.Duration(interval)}";
        }

        if (file.Devices.Count > 0)
        {
            yield return $"controls {Words.List(file.Devices.Select(device => device.Name))}";
        }

        if (file.Agent is { } agent)
        {
            yield return $"is the agent of {agent.Device}";
        }

        if (!config.NeedsNoJobs(settings))
        {
            yield return "runs the jobs that have a schedule";
        }
    }
}
