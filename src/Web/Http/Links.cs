namespace VBackup.Web.Http;

/// <summary>
/// The addresses of pages and routes. They are relative to the dashboard's base address, so they work behind a proxy.
/// </summary>
internal static class Links
{
    public static string Job(string name) => $"jobs/{Uri.EscapeDataString(name)}";

    public static string Log(string job, string id, string? search = null) =>
        $"{Job(job)}/logs/{Uri.EscapeDataString(id)}{Query("search", search)}";

    public static string Backups(string job, string? from = null) => $"{Job(job)}/backups{Query("from", from)}";

    public static string Download(string job, string id) => $"api/{Backups(job)}/{Uri.EscapeDataString(id)}/download";

    public static string Request(string id) => $"requests/{id}";

    private static string Query(string name, string? value) =>
        string.IsNullOrWhiteSpace(value) ? "" : $"{QueryString.Create(name, value)}";
}
