using VBackup.Core.Planning;

namespace VBackup.Service.Requests;

internal enum RequestOutcome
{
    Done,
    Failed,
    Cancelled,
    Refused,
}

/// <summary>How a request ended, as it is published on the result topic.</summary>
/// <param name="Message">A problem that belongs to no step.</param>
/// <param name="Steps">The steps' results, or their previews if the request is a dry run.</param>
internal sealed record RequestResult(
    string? Id, Operation? Operation, string? Name, bool DryRun, RequestOutcome Outcome, string? Message,
    IReadOnlyList<object> Steps)
{
    public static RequestResult For(
        Request? request, RequestOutcome outcome, string? message = null, IReadOnlyList<object>? steps = null) => new(
        Id: null,
        request?.Run.Operation,
        request?.Run.JobName,
        request?.IsDryRun ?? false,
        outcome,
        message,
        steps ?? []);
}
