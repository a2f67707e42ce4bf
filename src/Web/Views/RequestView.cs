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

/// <summary>A request's state at one moment, as the API and the pages show it.</summary>
internal sealed class RequestView(QueuedRequest queued)
{
    private readonly RequestResult? _result = ResultOf(queued);

    public string Id => queued.Id;

    public Operation Operation => queued.Request.Run.Operation;

    public string? Name => queued.Request.Run.JobName;

    public bool Force => queued.Request.Run.Force;

    public bool Now => queued.Request.Run.Now;

    public bool DryRun => queued.Request.IsDryRun;

    public string Origin => queued.Request switch
    {
        { IsFromWeb: true } => "web",
        { Run.Unattended: true } => "schedule",
        _ => "mqtt",
    };

    public RequestState State => queued switch
    {
        _ when _result is not null => RequestState.Ended,
        { Cancelled.IsCancellationRequested: true } => RequestState.Cancelling,
        { HasBegun: true } => RequestState.Running,
        _ => RequestState.Waiting,
    };

    public RequestOutcome? Outcome => _result?.Outcome;

    public string? Message => _result?.Message;

    public IReadOnlyList<object> Steps => _result?.Steps ?? queued.StepResults;

    [JsonIgnore]
    public Core.Reporting.StepProgressed? Progress => queued.Progress;

    private static RequestResult? ResultOf(QueuedRequest queued)
    {
        if (queued.Result is { } result)
        {
            return result;
        }

        // A request that is cancelled before it has begun will never run, so it is shown as ended at once.
        var isCancelledEarly = queued is { HasBegun: false, Cancelled.IsCancellationRequested: true };
        return isCancelledEarly ? RequestResult.For(queued.Request, RequestOutcome.Cancelled) : null;
    }
}
