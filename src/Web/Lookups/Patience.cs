namespace VBackup.Web.Lookups;

/// <summary>How long a request waits for a slow lookup.</summary>
internal static class Patience
{
    /// <summary>A page hardly waits, because it fetches itself again soon.</summary>
    public static readonly TimeSpan OfPage = TimeSpan.FromMilliseconds(20);

    /// <summary>A script asks only once, and so waits for the result.</summary>
    public static readonly TimeSpan OfScript = TimeSpan.FromSeconds(4);
}
