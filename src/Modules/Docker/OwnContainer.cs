namespace VBackup.Modules.Docker;

/// <summary>Recognises the container in which this process runs, by what its engine has mounted into it.</summary>
internal static class OwnContainer
{
    /// <param name="upperDirectory">The container's writable layer, if the engine reports that layer.</param>
    /// <param name="mountTable">The lines of <c>/proc/self/mountinfo</c>.</param>
    public static bool Is(string containerId, string? upperDirectory, IEnumerable<string> mountTable)
    {
        string[] filesNamedById =
        [
            // Docker
            $"/{containerId}/hostname /etc/hostname ",

            // Podman. A container that has no host name of its own still has the second file.
            $"/{containerId}/userdata/hostname /etc/hostname ",
            $"/{containerId}/userdata/.containerenv /run/.containerenv ",
        ];

        // With network_mode: container:OTHER, Docker mounts the other container's host name.
        // Only the root file system then identifies this container.
        return mountTable.Any(line =>
            filesNamedById.Any(file => line.Contains(file, StringComparison.Ordinal))
            || (upperDirectory is not null && line.Contains($",upperdir={upperDirectory},", StringComparison.Ordinal)
                && line.Split(' ') is [_, _, _, _, "/", ..]));
    }
}
