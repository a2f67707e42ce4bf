using VBackup.Core.State.Undo;

namespace VBackup.Web.Views;

/// <summary>What is going on.</summary>
/// <param name="Steps">Those under way, in this process or in a command's.</param>
/// <param name="Requests">The service's own, running or waiting.</param>
internal sealed record Activity(IReadOnlyList<RunningStep> Steps, IReadOnlyList<RequestView> Requests, DateTimeOffset? MaintenanceSince)
{
    public bool IsBusy => Steps.Count + Requests.Count > 0;
}
