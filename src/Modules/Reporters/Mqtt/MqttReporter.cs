using VBackup.Core;
using VBackup.Core.Contracts;
using VBackup.Core.Jobs;
using VBackup.Core.Reporting;
using VBackup.Modules.Mqtt;

namespace VBackup.Modules.Reporters.Mqtt;

/// <summary>Publishes a run's progress with the topics and payloads of 2.x.</summary>
internal sealed class MqttReporter(MqttReporterOptions options) : IReporter
{
    private const string Starting = "starting";
    private const string Done = "done";
    private const string Cancelled = "cancelled";

    // The most severe result so far of each job's named syncs, by job.
    private readonly Dictionary<string, StepResult> _worstSync = [];
    private MqttConnection? _connection;

    public MqttLogin Login => options.Auth;

    public string BaseTopic { get; } = options.Auth.Expand(options.BaseTopic);

    public async Task ReportAsync(RunEvent runEvent, CancellationToken cancel)
    {
        foreach (var (subtopic, payload) in Messages(runEvent))
        {
            if (_connection is not { IsOpen: true })
            {
                await DisposeAsync();
                var role = new MqttRole { Will = new MqttMessage(BaseTopic, Cancelled, options.Auth.Retain) };
                _connection = await MqttConnection.OpenAsync(options.Auth, role, cancel);
            }

            await _connection.PublishAsync(new MqttMessage(BaseTopic + subtopic, payload), cancel);
        }

        // The result is noted only after publishing, because an event that could not be delivered is reported again.
        if (runEvent is StepFinished { Result: { Step: StepKind.Sync, Name: not null } sync })
        {
            _worstSync[sync.Job] = new[] { _worstSync.GetValueOrDefault(sync.Job, sync), sync }.MaxBy(
                result => (result.Outcome, -(int)result.SkipCause))!;
        }
        else if (runEvent is JobFinished job)
        {
            _worstSync.Remove(job.Job);
        }
    }

    public ValueTask DisposeAsync() => _connection?.DisposeAsync() ?? ValueTask.CompletedTask;

    private (string Subtopic, string Payload)[] Messages(RunEvent runEvent) => runEvent switch
    {
        RunStarted run => [("", Words.Of(run.Operation)), ("/version", Product.Version)],
        JobStarted job => [($"/{job.Job}/run", Starting)],

        // Named syncs have a topic each. The sync topic of 2.x sums them all up.
        StepStarted { Step: StepKind.Sync, Name: { } name } step =>
            _worstSync.GetValueOrDefault(step.Job)?.Outcome is null or Outcome.Skipped
                ? [($"/{step.Job}/sync", Starting), ($"/{step.Job}/sync/{name}", Starting)]
                : [($"/{step.Job}/sync/{name}", Starting)],
        StepFinished { Result: { Step: StepKind.Sync, Name: { } name } step } =>
            [($"/{step.Job}/sync/{name}", Payload(step.Outcome, step.SkipCause))],
        JobFinished job when _worstSync.TryGetValue(job.Job, out var sync) =>
            [($"/{job.Job}/sync", Payload(sync.Outcome, sync.SkipCause)), ($"/{job.Job}/run", Payload(
                job.Outcome, job.SkipCause))],

        StepStarted step when IsReported(step.Step) => [($"/{step.Job}/{Words.Of(step.Step)}", Starting)],
        StepFinished { Result: var step } when IsReported(step.Step) =>
            [($"/{step.Job}/{Words.Of(step.Step)}", Payload(step.Outcome, step.SkipCause))],

        // A broken job goes by its file's name, which need not be fit for a topic.
        JobFinished job => [($"/{Topics.Level(job.Job)}/run", Payload(job.Outcome, job.SkipCause))],
        RunFinished run => [("", run.Cancelled ? Cancelled : Done)],
        _ => [],
    };

    private static bool IsReported(StepKind step) =>
        step is StepKind.Backup or StepKind.Sync or StepKind.Restore or StepKind.Drill;

    private static string Payload(Outcome outcome, SkipCause cause) => (outcome, cause) switch
    {
        (Outcome.Done or Outcome.DoneWithWarnings, _) => Done,
        (Outcome.Skipped, SkipCause.Disabled) => "disabled",
        (Outcome.Skipped, SkipCause.Manual) => "disabled (manual)",
        (Outcome.Skipped, _) => "skipped",
        _ => "failed",
    };
}
