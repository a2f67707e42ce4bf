using VBackup.Core.State.Undo.Entries;

namespace VBackup.Web.Views;

/// <summary>What vbackup is doing at this moment.</summary>
/// <param name="Steps">The running steps, of this process or of a command.</param>
/// <param name="Requests">The service's running and waiting requests.</param>
internal sealed record Activity(
    IReadOnlyList<RunningStep> Steps, IReadOnlyList<RequestView> Requests, DateTimeOffset? MaintenanceSince)
{
    public bool IsBusy => Steps.Count + Requests.Count > 0;
}
