using System.Text.Json.Nodes;
using VBackup.Core.Contracts;

namespace VBackup.Plugins.Restic;

/// <summary>A snapshot as <c>restic snapshots</c> lists it.</summary>
/// <param name="Point">The id is restic's short id, followed by <c>@host</c> for a snapshot of another host.</param>
internal sealed record ResticSnapshot(RestorePoint Point, List<string> Tags)
{
    public const int ShortIdLength = 8;

    /// <summary>
    /// Whether the snapshot has another host name. Such a snapshot may be this job's from before the machine was
    /// replaced, or belong to a job of the same name on another machine.
    /// </summary>
    public bool IsFromOtherHost => Point.Id.Length > ShortIdLength;

    public static ResticSnapshot Parse(JsonNode snapshot)
    {
        List<string> tags = [.. (snapshot["tags"]?.AsArray() ?? []).Select(tag => (string)tag!)];
        var host = (string?)snapshot["hostname"];
        var id = ((string)snapshot["id"]!)[..ShortIdLength] + (host == Environment.MachineName ? "" : $"@{host}");
        var point = new RestorePoint(id, DateTimeOffset.Parse((string)snapshot["time"]!), Size: null);
        return new ResticSnapshot(point with { SourceNames = [.. ResticCommands.Roots(tags).Keys] }, tags);
    }
}
