using VBackup.Core.Contracts.Containers;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.Model.Sources;

/// <param name="Name">
/// The folder under which a backup holds this source; empty for a job's only, unnamed source.
/// </param>
/// <param name="Location">An absolute path, or the name of a Docker volume.</param>
internal sealed record Source(string Name, string Location)
{
    /// <summary>
    /// The paths within the source that are backed up. One empty path stands for the whole source. A restore leaves the
    /// rest alone.
    /// </summary>
    public IReadOnlyList<string> Only { get; init; } = [""];

    /// <summary>The paths within <see cref="Only"/> that are left out.</summary>
    public IReadOnlyList<string> Except { get; init; } = [];

    /// <summary>How a restore creates the source's volume, if that is known.</summary>
    public VolumeDefinition? Definition { get; init; }

    public bool IsVolume => !Location.StartsWith('/');

    /// <summary>Describes the source with its included and excluded paths, for messages.</summary>
    public string Extent
    {
        get
        {
            var included = Only is [""] ? ToString() : $"{Words.List(Only)} in {this}";
            return Except.Count > 0 ? $"{included}, less {Words.List(Except)}" : included;
        }
    }

    /// <summary>Whether a path within the source is backed up, or leads to a path that is.</summary>
    public bool Takes(string path) =>
        Only.Any(only => only.Length == 0 || Paths.Overlap(only, path))
        && Except.All(except => Paths.Below(except, path) is null);

    public bool TakesAllOf(string path) =>
        Takes(path) && Only.Any(only => only.Length == 0 || Paths.Below(only, path) is not null);

    public override string ToString() => IsVolume ? $"volume {Location}" : Location;
}
