namespace VBackup.Web.Views;

/// <param name="Jobs">Those with their store or a local copy on it.</param>
internal sealed record DiskView(string Mount, long Size, long Free, IReadOnlyList<string> Jobs);
