using VBackup.Core.Planning;

namespace VBackup.Service.Requests;

internal enum RequestOutcome
{
    Done,
    Failed,
    Cancelled,
    Refused,
}

/// <summary>How a request ended, as it is published.</summary>
/// <param name="Message">What went wrong, apart from what the steps say.</param>
/// <param name="Steps">The results, or of a dry run the previews.</param>
internal sealed record RequestResult(
    string? Id, Operation? Operation, string? Name, bool DryRun, RequestOutcome Outcome, string? Message, IReadOnlyList<object> Steps)
{
    public static RequestResult For(Request? request, RequestOutcome outcome, string? message = null, IReadOnlyList<object>? steps = null) =>
        new(null, request?.Run.Operation, request?.Run.JobName, request?.IsDryRun ?? false, outcome, message, steps ?? []);
}
