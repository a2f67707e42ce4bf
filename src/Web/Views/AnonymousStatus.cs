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
        AllSteps = [.. status.AllSteps.Select(Of)],
        Steps = [.. status.Steps.Select(Of)],
        Worst = Of(status.Worst),
        Verifications = [.. status.Verifications.Select(result => Of(result)!)],
        DiskProblem = status.DiskProblem is null ? null : $"a disk is full, or the store is gone. {LogIn}",
        ConfigWarnings = status.ConfigWarnings.Count > 0 ? [$"its config has a warning. {LogIn}"] : [],
        Figures = Of(status.Figures),
        Holds = [.. status.Holds.Select(hold => hold with { Message = $"a hold waits for your decision. {LogIn}" })],
    };

    private static StepStatus Of(StepStatus step) => step with
    {
        LastResult = Of(step.LastResult),
        DeviceProblem = step.DeviceProblem is null ? null : $"its device cannot be used. {LogIn}",
    };

    private static StepResult? Of(StepResult? result) => result is null ? null : result with
    {
        Message = result.IsFailure ? $"{result.Outcome.InWords()}. {LogIn}" : result.Outcome.InWords(),
        Warnings = result.Warnings.Count > 0 ? [$"{Words.Count(result.Warnings.Count, "warning")}. {LogIn}"] : [],
    };
}
