namespace VBackup.Web.Http;

/// <summary>
/// Marks the routes that show only statuses and metrics. These routes need no login unless the config sets a password.
/// </summary>
internal static class StatusRoutes
{
    public const string Policy = "status";

    public static void ShowsOnlyStatus(this RouteHandlerBuilder route) => route.RequireAuthorization(Policy);
}
