using Amazon.S3.Model;

namespace VBackup.Plugins.S3;

/// <summary>A version of an object, or a delete marker, which hides the versions before it.</summary>
/// <param name="Path">The object's name below the prefix.</param>
/// <param name="Replaced">When the next version or a delete marker took its place. Null for the current one.</param>
internal sealed record ObjectVersion(
    string Path, string Id, long Size, bool IsDeleteMarker, DateTime Created, DateTime? Replaced)
{
    /// <summary>Orders the versions of one object, oldest first.</summary>
    /// <param name="listed">
    /// The versions as the server lists them, newest first. Some servers list the delete markers apart, and times may
    /// be whole seconds.
    /// </param>
    public static List<ObjectVersion> History(string path, IEnumerable<S3ObjectVersion> listed)
    {
        var ordered = listed.Reverse()
            .OrderBy(version => version.IsLatest == true)
            .ThenBy(TimeOf)
            .ToList();
        return
        [
            .. ordered.Select((version, place) => new ObjectVersion(
                path,
                version.VersionId,
                version.Size ?? 0,
                version.IsDeleteMarker == true,
                TimeOf(version),
                place + 1 < ordered.Count && version.IsLatest != true ? TimeOf(ordered[place + 1]) : null)),
        ];
    }

    private static DateTime TimeOf(S3ObjectVersion version) =>
        version.LastModified?.ToUniversalTime() ?? DateTime.UnixEpoch;
}
