using Serilog;
using VBackup.Core;
using VBackup.Core.Contracts;
using VBackup.Core.Platform;
using VBackup.Modules.Mqtt;
using static VBackup.Modules.Mqtt.DeviceWords;

namespace VBackup.Modules.Controllers.Mqtt;

/// <summary>The client's side of the controller protocol: ask, wait, keep the lease, and say <c>DONE</c>.</summary>
internal sealed class MqttLease(MqttControllerOptions options, ILogger log) : ILease
{
    private static readonly TimeSpan ReminderInterval = TimeSpan.FromSeconds(1);

    private readonly DeviceTopics _topics = new(options.Device);
    private readonly CancellationTokenSource _lost = new();
    private readonly CancellationTokenSource _ending = new();
    private MqttLink? _link;
    private Task _keepingLease = Task.CompletedTask;
    private bool _owesDone;
    private bool _isListed;

    // The controller's status, as heard on the present connection.
    private string? _status;

    public CancellationToken Lost => _lost.Token;

    private string Device => options.Device;

    private MqttLink Link => _link ??= new MqttLink(
        options.Auth,
        new MqttRole
        {
            Will = new MqttMessage(options.RequestTopic, Abort, options.Auth.Retain),
            Subscriptions = [options.AnswerTopic, options.RequestTopic, _topics.ControllerStatus, _topics.Active],
        },
        log);

    public async Task<Verdict> TakeAsync(CancellationToken cancel)
    {
        await Link.RequireAsync(cancel);

        // Just after a restart of the broker, the controller's retained status may still be its last will.
        for (var deadline = new Deadline(options.ControllerTimeoutSec); _status != Enabled && !deadline.HasPassed;)
        {
            await NextAsync(deadline.Left, cancel);
        }

        var verdict = _status switch
        {
            Enabled => await NegotiateAsync(cancel),
            null => throw NoAnswer($"has no status on {_topics.ControllerStatus}"),
            _ => Unavailable(),
        };

        // Another process on this host may leave its lease for us to end.
        _owesDone = verdict.Passed || _isListed;
        if (verdict.Passed)
        {
            _keepingLease = KeepLeaseAsync();
        }

        return verdict;
    }

    public async Task ReleaseAsync()
    {
        await StopKeepingLeaseAsync();
        var deadline = new Deadline(options.ControllerTimeoutSec);
        while (_owesDone)
        {
            // Without a status, the broker has only just come back, and the controller is not listening yet.
            var isLastTry = deadline.HasPassed;
            if ((_status is not null || isLastTry) && await SayAsync(Done))
            {
                _owesDone = false;
                return;
            }

            if (isLastTry)
            {
                throw CannotRelease();
            }

            await NextAsync(deadline.Left, CancellationToken.None);
        }
    }

    public async ValueTask DisposeAsync()
    {
        await StopKeepingLeaseAsync();
        if (_link is not null)
        {
            await _link.DisposeAsync();
        }

        _ending.Dispose();
        _lost.Dispose();
    }

    private async Task<Verdict> NegotiateAsync(CancellationToken cancel)
    {
        var deadline = new Deadline(options.ControllerTimeoutSec);
        var isWaking = false;
        var request = options.Start ? StartBoot : StartRun;
        _owesDone = true;
        await SayAsync(request);
        while (!deadline.HasPassed)
        {
            var message = await NextAsync(deadline.Left, cancel);
            var wasWithdrawn = message is { Retained: false, Word: Abort or Done }
                && message.Topic == options.RequestTopic;
            if (wasWithdrawn || (message?.Topic == _topics.ControllerStatus && _status == Enabled))
            {
                // The request may be lost: to the last will of another process here, or to a restart of the controller
                // or the broker.
                await SayAsync(request);
            }

            switch (AnswerIn(message))
            {
                case Ready:
                    return new Verdict(
                        true, isWaking ? $"{Device} woke in {Words.Duration(deadline.Elapsed)}" : $"{Device} is on");
                case Off:
                    return new Verdict(
                        false, options.Start ? $"{Device} is off" : $"{Device} is off, and this sync may not wake it");
                case Disabled:
                    return Unavailable();
                case Abort:
                    throw new BackupException($"the controller gave up on waking {Device}");
                case Check:
                    await SayAsync(StillWaiting);
                    break;
                case Wait when !isWaking:
                    log.Information("waking {Device:l}", Device);
                    deadline = new Deadline(options.StartTimeoutSec);
                    isWaking = true;
                    break;
            }
        }

        throw isWaking && Link.IsUp
            ? new BackupException($"{Device} did not wake within {Words.Duration(options.StartTimeoutSec)}")
            : NoAnswer($"did not answer within {Words.Duration(options.ControllerTimeoutSec)}");
    }

    /// <summary>
    /// Renews the lease whenever the controller may have dropped it: after the controller's restart, or after the last
    /// will of a broken connection or of another process on this host.
    /// </summary>
    private async Task KeepLeaseAsync()
    {
        var mustRemind = false;
        var pause = new Deadline(TimeSpan.Zero);
        while (true)
        {
            var message = await NextAsync(
                mustRemind && !pause.HasPassed ? pause.Left : Timeout.InfiniteTimeSpan, _ending.Token);
            if (AnswerIn(message) == Abort)
            {
                await _lost.CancelAsync();
                return;
            }

            mustRemind |= message?.Topic == _topics.ControllerStatus
                || (message?.Topic == _topics.Active && !_isListed);
            if (mustRemind && pause.HasPassed && _status is not null)
            {
                mustRemind = !await SayAsync(StartRun);
                pause = new Deadline(ReminderInterval);
            }
        }
    }

    private async Task StopKeepingLeaseAsync()
    {
        await _ending.CancelAsync();
        await _keepingLease.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    }

    private async Task<MqttMessage?> NextAsync(TimeSpan patience, CancellationToken cancel)
    {
        var next = await Link.NextAsync(patience, cancel);
        _status = next switch
        {
            LinkChanged => null,
            MqttMessage status when status.Topic == _topics.ControllerStatus => status.Word,
            _ => _status,
        };
        if (next is MqttMessage users && users.Topic == _topics.Active)
        {
            _isListed = FromList(users.Payload).Contains(options.User);
        }

        return next as MqttMessage;
    }

    private string? AnswerIn(MqttMessage? message) =>
        message is { Retained: false } && message.Topic == options.AnswerTopic ? message.Word : null;

    private Task<bool> SayAsync(string word) => Link.TryPublishAsync(new MqttMessage(options.RequestTopic, word));

    private Verdict Unavailable() => new(false, $"the controller of {Device} is disabled or not running");

    private BackupException CannotRelease() =>
        new($"the broker at {options.Auth.Address} is away, so the lease on {Device} may stand. "
            + "`vbackup device release` ends it.");

    private BackupException NoAnswer(string how) => Link.Trouble ?? new BackupException(
        $"the controller of {Device} {how}. Is it running, and may this login use its topics?");
}
