namespace VBackup.Core.Platform.Files;

/// <summary>
/// The made-up path of a volume that only a helper container can reach. No such path exists on the host.
/// </summary>
internal static class VolumePath
{
    private const string Root = "/docker-volume";

    public static string Of(string volume) => $"{Root}/{volume}";

    /// <summary>The volume that a path leads into; null for a path on the host.</summary>
    public static string? NameIn(string path) =>
        Paths.Below(Root, path) is { Length: > 0 } below ? below.Split('/')[0] : null;

    /// <summary>Words a path for a user: a path within a volume names that volume.</summary>
    public static string Shown(string path) =>
        NameIn(path) is { } volume ? $"{Paths.Below(Of(volume), path)} of the volume {volume}" : path;
}
