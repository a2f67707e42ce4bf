using System.Security.Claims;
using VBackup.Core;
using VBackup.Core.Reporting;
using VBackup.Core.Reporting.Status;

namespace VBackup.Web.Views;

/// <summary>
/// Replaces the free text in a status for a visitor who has not logged in.
/// Messages quote hooks and the output of tools, and so can contain passwords that vbackup does not know to mask.
/// </summary>
internal static class AnonymousStatus
{
    public const string LogIn = "Log in for the details.";

    public const string ConfigProblem = $"The config has a problem. {LogIn}";

    public static bool IsAnonymous(this ClaimsPrincipal user) => user.Identity?.IsAuthenticated != true;

    public static JobStatus Of(JobStatus status) => status with
    {
        Error = status.Error is null ? null : $"its config or its state cannot be read. {LogIn}",
        Steps = [.. status.Steps.Select(step => step with { LastResult = Of(step.LastResult) })],
        Worst = Of(status.Worst),
        FailedVerification = Of(status.FailedVerification),
        Figures = Of(status.Figures),
        Holds = [.. status.Holds.Select(hold => hold with { Message = $"a hold waits for your decision. {LogIn}" })],
    };

    private static StepResult? Of(StepResult? result) => result is null ? null : result with
    {
        Message = result.IsFailure ? $"{result.Outcome.InWords()}. {LogIn}" : result.Outcome.InWords(),
        Warnings = result.Warnings.Count > 0 ? [$"{Words.Count(result.Warnings.Count, "warning")}. {LogIn}"] : [],
    };
}
