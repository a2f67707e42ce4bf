using System.Threading.Channels;
using Serilog;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Platform;
using VBackup.Modules.Mqtt;
using VBackup.Service.Configuration;
using VBackup.Service.Persistence;
using VBackup.Service.Requests;

namespace VBackup.Service.Announcing;

/// <summary>
/// The service's own MQTT connection. It takes triggers, and publishes results, job states and availability.
/// What cannot be published while the broker is away is published later.
/// </summary>
internal sealed class MqttGateway : IAsyncDisposable
{
    private const int MostUnsentResults = 2 * RequestQueue.MostIds;

    private readonly Channel<RequestResult> _results = Channel.CreateBounded<RequestResult>(
        new BoundedChannelOptions(MostUnsentResults) { FullMode = BoundedChannelFullMode.DropOldest });

    private readonly ServiceTopics _topics;
    private readonly RequestQueue _queue;
    private readonly Maintenance _maintenance;
    private readonly ILogger _log;
    private readonly HomeAssistantDiscovery? _homeAssistant;
    private readonly RetainedTopics _retained;
    private readonly MqttLink _link;
    private IReadOnlyList<JobSummary>? _jobs;
    private IReadOnlyList<JobSummary>? _announcedJobs;
    private RequestResult? _unsent;

    public MqttGateway(
        MqttSection section, ServiceTopics topics, RequestQueue queue, Maintenance maintenance,
        Settings settings, ILogger log)
    {
        _topics = topics;
        _queue = queue;
        _maintenance = maintenance;
        _log = log;
        _homeAssistant = section.HomeAssistant ? new HomeAssistantDiscovery(section.DiscoveryPrefix, topics) : null;
        _retained = new RetainedTopics(settings.StateDirectory, log);
        var role = new MqttRole
        {
            Id = ServiceState.ClientId(settings, topics.Availability),
            Will = Availability("offline"),
            Subscriptions = topics.Triggers,
        };
        _link = new MqttLink(section.Auth, role, log, warnsOfOutages: true);
    }

    public event Action? Connected;

    public void Announce(IReadOnlyList<JobSummary> jobs)
    {
        Volatile.Write(ref _jobs, jobs);
        _link.Nudge();
    }

    public void Send(params IReadOnlyList<RequestResult> results)
    {
        foreach (var result in results)
        {
            _results.Writer.TryWrite(result);
            _link.Nudge();
        }
    }

    public async Task RunAsync(CancellationToken stop)
    {
        try
        {
            while (true)
            {
                var received = await _link.NextAsync(Timeout.InfiniteTimeSpan, stop);
                if (received is MqttMessage message)
                {
                    Receive(message);
                }
                else if (received is LinkChanged { IsUp: true })
                {
                    _retained.ForgetWhatWasSent();
                    _announcedJobs = null;
                    await _link.TryPublishAsync(Availability("online"));
                    Connected?.Invoke();
                }

                await FlushAsync();
            }
        }
        finally
        {
            await FlushAsync();
            await _link.TryPublishAsync(Availability("offline"));
        }
    }

    public ValueTask DisposeAsync() => _link.DisposeAsync();

    private MqttMessage Availability(string payload) => new(_topics.Availability, payload, Retained: true);

    private void Receive(MqttMessage message)
    {
        if (message.Retained)
        {
            _log.Warning("a retained message on {Topic:l} is ignored", message.Topic);
            return;
        }

        if (message is { Payload: "", IsUnreadable: false })
        {
            return;
        }

        var trigger = Trigger.Parse(message);
        if (Enqueue(trigger) is { } refusal)
        {
            _log.Warning("a message on {Topic:l} is refused: {Reason:l}", message.Topic, refusal);
            Send(RequestResult.For(trigger.Request, RequestOutcome.Refused, refusal) with { Id = trigger.Id });
        }
    }

    /// <returns>Why the trigger is refused, or null if its request is in the queue.</returns>
    private string? Enqueue(Trigger trigger)
    {
        if (trigger.Request is null)
        {
            return trigger.Refusal;
        }

        if (_maintenance.IsOn)
        {
            return Maintenance.Refusal;
        }

        return _queue.TryAdd(trigger.Request, trigger.Id) is null ? RequestQueue.Refusal : null;
    }

    /// <summary>
    /// Publishes the jobs' states before each result,
    /// so that a client that reads a state after a result finds the state current.
    /// </summary>
    private async Task FlushAsync()
    {
        while (_link.IsUp)
        {
            if (_unsent is null && _results.Reader.TryRead(out var next))
            {
                _unsent = next;
            }

            await PublishStatesAsync();
            if (_unsent is null)
            {
                return;
            }

            if (!await _link.TryPublishAsync(new MqttMessage(_topics.Result, JsonOutput.Line(_unsent))))
            {
                return;
            }

            _unsent = null;
        }
    }

    private async Task PublishStatesAsync()
    {
        var jobs = Volatile.Read(ref _jobs);
        if (jobs is null || jobs == _announcedJobs)
        {
            return;
        }

        // While a file is broken, no topic is cleared: that file may define any job that seems to be gone.
        var isComplete = !jobs.Any(job => job.IsBroken);
        await _retained.UpdateAsync([.. jobs.SelectMany(Describe)], clearsOthers: isComplete, _link);
        _announcedJobs = jobs;
    }

    private IEnumerable<MqttMessage> Describe(JobSummary job)
    {
        if (_homeAssistant is not null)
        {
            yield return _homeAssistant.Describe(job.Job);
        }

        yield return new MqttMessage(_topics.StateOf(job.Job), JsonOutput.Line(job), Retained: true);
    }
}
