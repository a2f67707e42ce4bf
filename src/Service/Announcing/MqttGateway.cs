using System.Threading.Channels;
using Serilog;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Platform;
using VBackup.Modules.Mqtt;
using VBackup.Service.Configuration;
using VBackup.Service.Persistence;
using VBackup.Service.Requests;

namespace VBackup.Service.Announcing;

/// <summary>The service's own connection: triggers come in; answers, states and availability go out, late if the broker was away.</summary>
internal sealed class MqttGateway : IAsyncDisposable
{
    private const int MostUnsentResults = 2 * RequestQueue.MostIds;

    private readonly Channel<RequestResult> _results =
        Channel.CreateBounded<RequestResult>(new BoundedChannelOptions(MostUnsentResults) { FullMode = BoundedChannelFullMode.DropOldest });

    private readonly ServiceTopics _topics;
    private readonly RequestQueue _queue;
    private readonly Maintenance _maintenance;
    private readonly ILogger _log;
    private readonly HomeAssistantDiscovery? _homeAssistant;
    private readonly RetainedTopics _retained;
    private readonly MqttLink _link;
    private IReadOnlyList<JobSummary>? _jobs, _announcedJobs;
    private RequestResult? _unsent;

    public MqttGateway(
        MqttSection section, ServiceTopics topics, RequestQueue queue, Maintenance maintenance, Settings settings, ILogger log)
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
                var heard = await _link.NextAsync(Timeout.InfiniteTimeSpan, stop);
                if (heard is MqttMessage message)
                {
                    Hear(message);
                }
                else if (heard is LinkChanged { IsUp: true })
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

    private void Hear(MqttMessage message)
    {
        if (message.Retained)
        {
            _log.Warning("a retained message on {Topic:l} is ignored", message.Topic);
        }
        else if (message is not { Payload: "", IsUnreadable: false })
        {
            var trigger = Trigger.Parse(message);
            var refusal = trigger.Request is null ? trigger.Refusal
                : _maintenance.IsOn ? Maintenance.Refusal
                : _queue.TryAdd(trigger.Request, trigger.Id) is null ? RequestQueue.Refusal
                : null;
            if (refusal is not null)
            {
                _log.Warning("a message on {Topic:l} is refused: {Reason:l}", message.Topic, refusal);
                Send(RequestResult.For(trigger.Request, RequestOutcome.Refused, refusal) with { Id = trigger.Id });
            }
        }
    }

    /// <summary>States go before each answer, so that whoever reads one after an answer finds it current.</summary>
    private async Task FlushAsync()
    {
        while (_link.IsUp)
        {
            _unsent ??= _results.Reader.TryRead(out var next) ? next : null;
            if (Volatile.Read(ref _jobs) is { } jobs && jobs != _announcedJobs)
            {
                // A broken file may be that of any job.
                await _retained.UpdateAsync([.. jobs.SelectMany(Describe)], clearsOthers: !jobs.Any(job => job.IsBroken), _link);
                _announcedJobs = jobs;
            }

            if (_unsent is null || !await _link.TryPublishAsync(new MqttMessage(_topics.Result, JsonOutput.Line(_unsent))))
            {
                return;
            }

            _unsent = null;
        }
    }

    private IEnumerable<MqttMessage> Describe(JobSummary job) =>
    [
        .. _homeAssistant is null ? [] : new[] { _homeAssistant.Describe(job.Job) },
        new MqttMessage(_topics.StateOf(job.Job), JsonOutput.Line(job), Retained: true),
    ];
}
