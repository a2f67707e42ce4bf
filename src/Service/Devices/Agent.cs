using Serilog;
using VBackup.Core;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Platform;
using VBackup.Core.State.Locks;
using VBackup.Core.Tools;
using VBackup.Modules.Mqtt;
using VBackup.Service.Configuration;
using VBackup.Service.Persistence;
using static VBackup.Modules.Mqtt.DeviceWords;

namespace VBackup.Service.Devices;

/// <summary>
/// Runs on a device. The agent publishes whether the device is on, and shuts the device down when asked to, unless a
/// run or a hold file stands in the way.
/// </summary>
/// <param name="hasWork">Whether this service has requests that have not ended yet.</param>
internal sealed class Agent(
    AgentSection section, MqttLogin login, Settings settings, ILogger log, TimeProvider clock, ToolRunner tools,
    Func<bool> hasWork)
{
    private static readonly TimeSpan PollInterval = TimeSpan.FromSeconds(1);

    private readonly DeviceTopics _topics = new(section.Device);
    private readonly HoldFolder _holds = new(section.HoldDir);
    private readonly AgentStartTime _startTime = new(settings, log, clock);
    private bool _isShutdownPending;
    private string? _loggedObstacle;
    private Deadline _reconnectGrace;

    // When the shutdown began. Null while the device is up, and after a shutdown command that failed.
    private DateTimeOffset? _shutDownAt;

    private string Status => _shutDownAt is null ? "Online" : "Offline";

    public async Task RunAsync(CancellationToken stop)
    {
        // Both status topics have to show a crash.
        // A connection has only one last will, so each topic gets a connection.
        string[] liveTopics = [_topics.Desired, _topics.ControllerStatus, _topics.Active];
        await using var liveLink = Open(_topics.Status, retained: false, liveTopics);
        await using var retainedLink = Open(_topics.RetainedStatus, retained: true, []);
        using var stopLoops = CancellationTokenSource.CreateLinkedTokenSource(stop);
        Task[] loops =
        [
            ListenAsync(liveLink, retainedLink, stopLoops.Token),
            KeepRetainedStatusAsync(retainedLink, stopLoops.Token),
        ];
        var first = await Task.WhenAny(loops);
        await stopLoops.CancelAsync();
        await Task.WhenAll(loops).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        await AnnounceAsync("Offline", liveLink, retainedLink);
        await first;

        MqttLink Open(string topic, bool retained, string[] subscriptions) => new(
            login,
            new MqttRole
            {
                Id = ServiceState.ClientId(settings, topic),
                Will = new MqttMessage(topic, "Crashed", retained),
                Subscriptions = subscriptions,
            },
            log);
    }

    private async Task KeepRetainedStatusAsync(MqttLink retainedLink, CancellationToken stop)
    {
        while (true)
        {
            if (await retainedLink.NextAsync(Timeout.InfiniteTimeSpan, stop) is LinkChanged { IsUp: true })
            {
                await AnnounceRetainedAsync(Status, retainedLink);
            }
        }
    }

    private async Task ListenAsync(MqttLink liveLink, MqttLink retainedLink, CancellationToken stop)
    {
        while (true)
        {
            var needsPolling = _isShutdownPending || _shutDownAt is not null;
            var received = await liveLink.NextAsync(needsPolling ? PollInterval : Timeout.InfiniteTimeSpan, stop);
            var isAsked = Receive(received);
            var hasWoken = DetectWakeFromSuspend();
            if (isAsked || hasWoken)
            {
                await AnnounceAsync(Status, liveLink, retainedLink);
            }

            if (_isShutdownPending && liveLink.IsUp && _reconnectGrace.HasPassed)
            {
                await TryShutDownAsync(liveLink, retainedLink, stop);
            }
        }
    }

    /// <returns>Whether the status has to be published in reply.</returns>
    private bool Receive(MqttEvent? received)
    {
        switch (received)
        {
            case LinkChanged { IsUp: true }:
                // An ON may have been missed.
                // A pending shutdown waits for the controller's list of users, which would show that.
                _reconnectGrace = new Deadline(_isShutdownPending ? DeviceMachine.Grace : TimeSpan.Zero);
                return true;
            case MqttMessage users when users.Topic == _topics.Active && FromList(users.Payload).Length > 0:
                CancelShutdown();
                return false;
            case MqttMessage { Retained: false } controller when controller.Topic == _topics.ControllerStatus:
                return _shutDownAt is null;
            case MqttMessage { Retained: false, Word: On or Online } desired when desired.Topic == _topics.Desired:
                CancelShutdown();
                return _shutDownAt is null;
            case MqttMessage { Retained: false, Word: Off or Offline } desired
                when desired.Topic == _topics.Desired && _shutDownAt is null:
                _isShutdownPending = true;
                _loggedObstacle = null;
                return false;
            default:
                return false;
        }
    }

    private void CancelShutdown()
    {
        if (_isShutdownPending)
        {
            log.Information("the shutdown is cancelled");
            _isShutdownPending = false;
        }
    }

    /// <summary>Notices a wake from suspend: the process is still running long after the shutdown command.</summary>
    private bool DetectWakeFromSuspend()
    {
        if (_shutDownAt is not { } time || (clock.GetUtcNow() - time).Duration() < DeviceMachine.ReactionTime)
        {
            return false;
        }

        _shutDownAt = null;
        _startTime.Renew();
        return true;
    }

    private async Task TryShutDownAsync(MqttLink liveLink, MqttLink retainedLink, CancellationToken stop)
    {
        if (section.ShutdownCommand is not { } command || _holds.BlocksShutdown)
        {
            var why = section.ShutdownCommand is null
                ? "the agent has no shutdown_command"
                : $"{_holds.DisableFile} exists";
            log.Warning("asked to shut down, but {Reason:l}", why);
            _isShutdownPending = false;
            return;
        }

        try
        {
            if (_holds.Holds() is [var holdFile, ..])
            {
                Postpone($"{holdFile} is removed");
                return;
            }

            // A volume command has no share in the run lock, but is in the table of locks.
            using var runLock = hasWork() ? null : RunLock.TryAcquire(settings);
            if (runLock is null || (await new LockTable(settings).HoldersAsync(stop)).Exists(IsVolumeCommand))
            {
                Postpone("the run has finished");
                return;
            }

            log.Information("shutting down");
            _isShutdownPending = false;
            _shutDownAt = clock.GetUtcNow();
            _startTime.SaveAsEnded();
            await AnnounceAsync(Status, liveLink, retainedLink);

            // The command cannot be cancelled, because the shutdown itself stops this service.
            await tools.RunAsync(
                ToolCall.Shell("the shutdown command", command, settings.BaseDirectory, DeviceMachine.ReactionTime),
                CancellationToken.None);
        }
        catch (Exception error) when (error is BackupException or IOException or UnauthorizedAccessException)
        {
            stop.ThrowIfCancellationRequested();
            log.Error("could not shut down: {Problem:l}", error.Message);
            _isShutdownPending = false;
            _shutDownAt = null;
            _startTime.Save();
            await AnnounceAsync(Status, liveLink, retainedLink);
        }
    }

    private static bool IsVolumeCommand(LockHolder holder) => holder.Has(ClaimKind.VolumeCommand);

    private void Postpone(string obstacle)
    {
        if (obstacle != _loggedObstacle)
        {
            log.Information("the shutdown waits until {Obstacle:l}", obstacle);
            _loggedObstacle = obstacle;
        }
    }

    private async Task AnnounceAsync(string status, MqttLink liveLink, MqttLink retainedLink)
    {
        await AnnounceRetainedAsync(status, retainedLink);
        await AnnounceAsync(new MqttMessage(_topics.Status, status), liveLink);
    }

    private Task AnnounceRetainedAsync(string status, MqttLink retainedLink) =>
        AnnounceAsync(new MqttMessage(_topics.RetainedStatus, status, Retained: true), retainedLink);

    /// <summary>
    /// Publishes the start time and then the status, because the controller judges a status by the start time.
    /// </summary>
    private async Task AnnounceAsync(MqttMessage status, MqttLink link)
    {
        await link.TryPublishAsync(new MqttMessage(_topics.StartTime, $"{_startTime}", Retained: true));
        await link.TryPublishAsync(status);
    }
}
