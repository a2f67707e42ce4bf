using System.Text.Json.Serialization;
using VBackup.Core.Planning;
using VBackup.Service.Requests;

namespace VBackup.Web.Views;

internal enum RequestState
{
    Waiting,
    Running,
    Cancelling,
    Ended,
}

/// <summary>A request as it stands at this moment.</summary>
internal sealed class RequestView(QueuedRequest queued)
{
    // One that is cancelled before it has begun only waits to be thrown away.
    private readonly RequestResult? _result = queued.Result
        ?? (queued is { HasBegun: false, Cancelled.IsCancellationRequested: true } ? RequestResult.For(queued.Request, RequestOutcome.Cancelled) : null);

    public string Id => queued.Id;

    public Operation Operation => queued.Request.Run.Operation;

    public string? Name => queued.Request.Run.JobName;

    public bool Force => queued.Request.Run.Force;

    public bool Now => queued.Request.Run.Now;

    public bool DryRun => queued.Request.IsDryRun;

    public string Origin => queued.Request.IsFromWeb ? "web" : queued.Request.Run.Unattended ? "schedule" : "mqtt";

    public RequestState State => _result is not null ? RequestState.Ended
        : queued.Cancelled.IsCancellationRequested ? RequestState.Cancelling
        : queued.HasBegun ? RequestState.Running
        : RequestState.Waiting;

    public RequestOutcome? Outcome => _result?.Outcome;

    public string? Message => _result?.Message;

    public IReadOnlyList<object> Steps => _result?.Steps ?? queued.StepResults;

    [JsonIgnore]
    public Core.Reporting.StepProgressed? Progress => queued.Progress;
}
