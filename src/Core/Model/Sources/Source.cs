using VBackup.Core.Contracts.Containers;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.Model.Sources;

/// <param name="Name">The folder under which a backup holds this source; empty for a job's only, unnamed source.</param>
/// <param name="Location">An absolute path, or the name of a Docker volume.</param>
internal sealed record Source(string Name, string Location)
{
    /// <summary>The paths within it that count; one empty path for all of it. A restore leaves the rest alone.</summary>
    public IReadOnlyList<string> Only { get; init; } = [""];

    /// <summary>Paths within those that do not count.</summary>
    public IReadOnlyList<string> Except { get; init; } = [];

    /// <summary>How a restore creates its volume, where that is known.</summary>
    public VolumeDefinition? Definition { get; init; }

    public bool IsVolume => !Location.StartsWith('/');

    /// <summary>What counts of it, in words.</summary>
    public string Extent =>
        (Only is [""] ? $"{this}" : $"{Words.List(Only)} in {this}") + (Except.Count > 0 ? $", less {Words.List(Except)}" : "");

    /// <summary>Whether a path within it counts, or leads to one that does.</summary>
    public bool Takes(string path) =>
        Only.Any(only => only.Length == 0 || Paths.Overlap(only, path)) && Except.All(except => Paths.Below(except, path) is null);

    public bool TakesAllOf(string path) => Takes(path) && Only.Any(only => only.Length == 0 || Paths.Below(only, path) is not null);

    public override string ToString() => IsVolume ? $"volume {Location}" : Location;
}
