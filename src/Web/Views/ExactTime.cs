namespace VBackup.Web.Views;

internal static class ExactTime
{
    /// <summary>Words a time to the second, which tells the backups and the steps of one minute apart.</summary>
    public static string Of(DateTimeOffset time) => time.ToLocalTime().ToString("yyyy-MM-dd HH:mm:ss");
}
