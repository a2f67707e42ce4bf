using VBackup.Core;
using VBackup.Core.Configuration;
using VBackup.Core.Engine.Running;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Planning;
using VBackup.Core.Reporting.Events;
using VBackup.Core.Reporting.Notifying;
using VBackup.Core.State.Locks;
using VBackup.Service.Announcing;
using VBackup.Service.Configuration;
using VBackup.Service.Devices;
using VBackup.Service.Requests;
using VBackup.Service.Running;
using VBackup.Service.Scheduling;

namespace VBackup.Service;

/// <summary><c>vbackup serve</c>: starts the parts that <c>service.json</c> asks for, and stops them in order.</summary>
/// <param name="newHost">Makes the host for one request.</param>
internal sealed class Daemon(ConfigLoader loader, Host host, Func<Host> newHost, Notifications notifications, WebStarter startWeb)
{
    /// <summary>Runs until it is stopped. One that ends by itself has broken, and takes the service with it.</summary>
    private delegate Task Part(CancellationToken stop);

    public async Task RunAsync(CancellationToken stop)
    {
        var systemd = new Systemd(host.Log);
        using var onlyService = RunLock.TryAcquire(host.Settings, ".service-lock")
            ?? throw new LockedException($"another vbackup serve is running on {host.Settings.SaveDirectory}.");

        // First: the broker may be among the containers, and a mistake in service.json must not keep them down.
        await using (var recovering = newHost())
        {
            await notifications.AroundAsync(
                new RunRequest(Operation.Run), recovering.Events, () => LockedRun.RecoverIfKilledAsync(recovering, CancellationToken.None),
                CancellationToken.None);
        }

        var config = ServiceConfig.Load(loader);
        config.Warnings.ToList().ForEach(warning => host.Log.Warning("{Warning:l}", warning.ToString()));
        await host.Secrets.ResolveAsync(config.Secrets, stop);

        notifications.RememberRecipients();
        var controls = new Controls(
            new JobWatch(loader, config, host),
            new RequestQueue(),
            new Maintenance(host.Settings.StateDirectory, canBeEnded: config.File.Web is not null, host.Log),
            new KnownDevices(loader, config, host),
            ChecksAll: config.File.CheckEvery is not null,
            host,
            newHost);
        await using var broker = config.File.Broker is { } section ? await EmbeddedBroker.StartAsync(section) : null;
        await using var link = config is { File.Mqtt: { } mqtt, Topics: { } topics }
            ? new ServiceLink(mqtt, topics, controls.Queue, controls.Maintenance, host)
            : null;
        await using var web = config.File.Web is { } site ? await startWeb(site, controls) : null;
        await using var reporters = new Reporters();
        var (work, talk) = (WorkingParts(config, controls, link, reporters), TalkingParts(config.File, controls.Queue, link));

        using CancellationTokenSource stopWorking = CancellationTokenSource.CreateLinkedTokenSource(stop), stopTalking = new();
        var (working, talking) = (Start(work, stopWorking.Token), Start(talk, stopTalking.Token));
        host.Log.Information("vbackup {Version:l} is ready. It\n    {Duties:l}", Product.Version, string.Join("\n    ", Duties(config)));
        if (controls.Maintenance.Since is { } since)
        {
            host.Log.Warning("in maintenance since {Time:l}: schedules and triggers are suspended", Words.Time(since));
        }

        systemd.Notify("READY=1");

        // Containers are started and leases ended while the controller, the agent and the broker are still there.
        await Task.WhenAny([.. working, .. talking]);
        systemd.Notify("STOPPING=1");
        await StopAsync(stopWorking, working);
        await StopAsync(stopTalking, talking);
        await Task.WhenAll(working.Concat(talking).Where(part => part.IsFaulted));
        host.Log.Information("stopped");
    }

    private static Task[] Start(IEnumerable<Part> parts, CancellationToken stop) =>
        [.. parts.Select(part => Task.Run(() => part(stop), CancellationToken.None))];

    private static async Task StopAsync(CancellationTokenSource stop, Task[] parts)
    {
        await stop.CancelAsync();
        await Task.WhenAll(parts).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    }

    private IEnumerable<string> Duties(ServiceConfig config) => new[]
    {
        config.File.Broker is { } broker ? $"is a broker on {broker.Endpoint}" : null,
        config.File.Web is { } web
            ? $"shows the dashboard at http://{web.Endpoint}{web.BasePath}/"
                + (web.Password is null
                    ? $"; all but statuses and metrics takes the password in {WebSection.GeneratedPasswordFile(host.Settings)}"
                    : "")
            : null,
        config.Topics is { Triggers.Count: > 0 } topics
            ? $"takes triggers on {Words.List(topics.Triggers)}, and answers on {topics.Result}"
            : null,
        config.File.CheckEvery is { } interval ? $"runs what is due every {Words.Duration(interval)}" : null,
        config.File.Devices.Count > 0 ? $"controls {Words.List(config.File.Devices.Select(device => device.Name))}" : null,
        config.File.Agent is { } agent ? $"is the agent of {agent.Device}" : null,
        config.NeedsNoJobs(host.Settings) ? null : "runs the jobs that have a schedule",
    }.OfType<string>();

    private List<Part> WorkingParts(ServiceConfig config, Controls controls, ServiceLink? link, Reporters reporters)
    {
        var (watch, timetable) = (controls.Watch, new Timetable(host.Settings.StateDirectory, host.Log));
        var worker = new Worker(controls.Queue, controls.Maintenance, loader, newHost, timetable, reporters, notifications);
        watch.Changed += jobs => link?.Announce([.. jobs.Select(JobSummary.Of)]);
        worker.Finished += answers =>
        {
            watch.Refresh(isAfterRun: true);
            answers.ToList().ForEach(answer => link?.Send(answer));
        };
        var staleLeases = new StaleLeases(loader, config, newHost);
        link?.Connected += staleLeases.LookSoon;
        var scheduler = new Scheduler(config.File.CheckEvery, watch, timetable, controls.Queue, controls.Maintenance, host.Clock);
        List<Part> parts =
            [worker.RunAsync, staleLeases.RunAsync, scheduler.RunAsync, new OverdueAlerts(watch, notifications, host).RunAsync];

        // Each check tries the broken jobs, and so reports them.
        return config.File.CheckEvery is null ? [.. parts, new BrokenJobAlerts(watch, notifications, host).RunAsync] : parts;
    }

    private List<Part> TalkingParts(ServiceFile file, RequestQueue queue, ServiceLink? link)
    {
        if (link is null)
        {
            return [];
        }

        var login = file.Mqtt!.Auth;
        List<Part> parts = [link.RunAsync, .. file.Devices.Select(Part (device) => new DeviceController(device, login, host).RunAsync)];
        if (file.Agent is { } agent)
        {
            parts.Add(new Agent(agent, login, host, () => queue.HasWork).RunAsync);
        }

        return parts;
    }
}
