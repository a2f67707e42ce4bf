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

/// <summary>Runs on a device: says whether it is on, and shuts it down when asked to and nothing stands in the way.</summary>
/// <param name="hasWork">Whether this service has requests that are not answered yet.</param>
internal sealed class Agent(
    AgentSection section, MqttLogin login, Settings settings, ILogger log, TimeProvider clock, ToolRunner tools, Func<bool> hasWork)
{
    private static readonly TimeSpan PollInterval = TimeSpan.FromSeconds(1);

    private readonly DeviceTopics _topics = new(section.Device);
    private readonly HoldFolder _holds = new(section.HoldDir);
    private readonly AgentStartTime _started = new(settings, log, clock);
    private bool _isToShutDown;
    private string? _obstacle;
    private Deadline _settling;

    // When the shutdown command succeeded.
    private DateTimeOffset? _wentDown;

    private string Status => _wentDown is null ? "Online" : "Offline";

    public async Task RunAsync(CancellationToken stop)
    {
        // A connection has one last will, and both topics have to learn of a crash.
        await using var live = Open(_topics.Status, retained: false, [_topics.Desired, _topics.ControllerStatus, _topics.Active]);
        await using var kept = Open(_topics.RetainedStatus, retained: true, []);
        using var ending = CancellationTokenSource.CreateLinkedTokenSource(stop);
        Task[] loops = [ListenAsync(live, kept, ending.Token), RetainAsync(kept, ending.Token)];
        var first = await Task.WhenAny(loops);
        await ending.CancelAsync();
        await Task.WhenAll(loops).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        await AnnounceAsync("Offline", live, kept);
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

    private async Task RetainAsync(MqttLink kept, CancellationToken stop)
    {
        while (true)
        {
            if (await kept.NextAsync(Timeout.InfiniteTimeSpan, stop) is LinkChanged { IsUp: true })
            {
                await AnnounceRetainedAsync(Status, kept);
            }
        }
    }

    private async Task ListenAsync(MqttLink live, MqttLink kept, CancellationToken stop)
    {
        while (true)
        {
            var heard = await live.NextAsync(_isToShutDown || _wentDown is not null ? PollInterval : Timeout.InfiniteTimeSpan, stop);
            var (isAsked, isBack) = (Hear(heard), HasComeBack());
            if (isAsked || isBack)
            {
                await AnnounceAsync(Status, live, kept);
            }

            if (_isToShutDown && live.IsUp && _settling.HasPassed)
            {
                await TryShutDownAsync(live, kept, stop);
            }
        }
    }

    /// <returns>Whether someone needs to hear the status.</returns>
    private bool Hear(MqttEvent? heard)
    {
        switch (heard)
        {
            case LinkChanged { IsUp: true }:
                // An ON may have been missed. The controller's list of users will show that.
                _settling = new Deadline(_isToShutDown ? DeviceMachine.Grace : TimeSpan.Zero);
                return true;
            case MqttMessage users when users.Topic == _topics.Active && FromList(users.Payload).Length > 0:
                Cancel();
                return false;
            case MqttMessage { Retained: false } controller when controller.Topic == _topics.ControllerStatus:
                return _wentDown is null;
            case MqttMessage { Retained: false, Word: On or Online } wish when wish.Topic == _topics.Desired:
                Cancel();
                return _wentDown is null;
            case MqttMessage { Retained: false, Word: Off or Offline } wish when wish.Topic == _topics.Desired && _wentDown is null:
                (_isToShutDown, _obstacle) = (true, null);
                return false;
            default:
                return false;
        }
    }

    private void Cancel()
    {
        if (_isToShutDown)
        {
            log.Information("the shutdown is cancelled");
            _isToShutDown = false;
        }
    }

    /// <summary>A process that outlives the shutdown by far has been woken from suspend.</summary>
    private bool HasComeBack()
    {
        if (_wentDown is not { } time || (clock.GetUtcNow() - time).Duration() < DeviceMachine.ReactionTime)
        {
            return false;
        }

        _wentDown = null;
        _started.Renew();
        return true;
    }

    private async Task TryShutDownAsync(MqttLink live, MqttLink kept, CancellationToken stop)
    {
        if (section.ShutdownCommand is not { } command || _holds.BlocksShutdown)
        {
            var why = section.ShutdownCommand is null ? "the agent has no shutdown_command" : $"{_holds.DisableFile} exists";
            log.Warning("asked to shut down, but {Reason:l}", why);
            _isToShutDown = false;
            return;
        }

        try
        {
            var hold = _holds.Holds() is [var first, ..] ? first : null;
            using var runLock = hold is not null || hasWork() ? null : RunLock.TryAcquire(settings);
            if (runLock is null)
            {
                Postpone(hold is null ? "the run has finished" : $"{hold} is removed");
                return;
            }

            log.Information("shutting down");
            (_isToShutDown, _wentDown) = (false, clock.GetUtcNow());
            _started.End();
            await AnnounceAsync(Status, live, kept);

            // Not to be cancelled: the shutdown itself is what stops this service.
            await tools.RunAsync(
                ToolCall.Shell("the shutdown command", command, settings.BaseDirectory, DeviceMachine.ReactionTime),
                CancellationToken.None);
        }
        catch (Exception error) when (error is BackupException or IOException or UnauthorizedAccessException)
        {
            stop.ThrowIfCancellationRequested();
            log.Error("could not shut down: {Problem:l}", error.Message);
            (_isToShutDown, _wentDown) = (false, null);
            _started.Keep();
            await AnnounceAsync(Status, live, kept);
        }
    }

    private void Postpone(string obstacle)
    {
        if (obstacle != _obstacle)
        {
            log.Information("the shutdown waits until {Obstacle:l}", obstacle);
            _obstacle = obstacle;
        }
    }

    private async Task AnnounceAsync(string status, MqttLink live, MqttLink kept)
    {
        await AnnounceRetainedAsync(status, kept);
        await AnnounceAsync(new MqttMessage(_topics.Status, status), live);
    }

    private Task AnnounceRetainedAsync(string status, MqttLink kept) =>
        AnnounceAsync(new MqttMessage(_topics.RetainedStatus, status, Retained: true), kept);

    /// <summary>The start time goes first on either connection, because the controller judges a status by it.</summary>
    private async Task AnnounceAsync(MqttMessage status, MqttLink link)
    {
        await link.TryPublishAsync(new MqttMessage(_topics.StartTime, $"{_started}", Retained: true));
        await link.TryPublishAsync(status);
    }
}
