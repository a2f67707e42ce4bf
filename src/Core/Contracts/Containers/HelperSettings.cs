namespace VBackup.Core.Contracts.Containers;

/// <summary>The settings that decide which image a helper container gets.</summary>
/// <param name="HelperImage">The image that the user has named, if any.</param>
/// <param name="DockerfilesDirectory">The folder in which 2.x keeps its Dockerfiles.</param>
internal sealed record HelperSettings(string? HelperImage, string? DockerfilesDirectory);
