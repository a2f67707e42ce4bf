using System.Text.Json.Serialization;
using VBackup.Core.Platform;

namespace VBackup.Web.Views;

/// <param name="Jobs">The jobs that have their store or a local copy on the disk.</param>
internal sealed record DiskView(string Mount, long Size, long Free, IReadOnlyList<string> Jobs)
{
    [JsonIgnore]
    public DiskSpace Space => new(Size, Free);
}
