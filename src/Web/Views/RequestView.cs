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
internal sealed class RequestView(Ticket ticket)
{
    // One that is cancelled before it has begun only waits to be thrown away.
    private readonly Answer? _answer = ticket.Answer
        ?? (ticket is { HasBegun: false, Cancelled.IsCancellationRequested: true } ? Answer.To(ticket.Request, Ending.Cancelled) : null);

    public string Id => ticket.Id;

    public Operation Operation => ticket.Request.Run.Operation;

    public string? Name => ticket.Request.Run.JobName;

    public bool Force => ticket.Request.Run.Force;

    public bool Now => ticket.Request.Run.Now;

    public bool DryRun => ticket.Request.IsDryRun;

    public string Origin => ticket.Request.IsByHand ? "web" : ticket.Request.Run.Unattended ? "schedule" : "mqtt";

    public RequestState State => _answer is not null ? RequestState.Ended
        : ticket.Cancelled.IsCancellationRequested ? RequestState.Cancelling
        : ticket.HasBegun ? RequestState.Running
        : RequestState.Waiting;

    public Ending? Outcome => _answer?.Outcome;

    public string? Message => _answer?.Message;

    public IReadOnlyList<object> Steps => _answer?.Steps ?? ticket.Results;

    [JsonIgnore]
    public Core.Reporting.StepProgressed? Progress => ticket.Progress;
}
