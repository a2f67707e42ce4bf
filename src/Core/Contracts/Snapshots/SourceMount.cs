namespace VBackup.Core.Contracts.Snapshots;

/// <summary>A mounted file system that holds a source or a part of it.</summary>
/// <param name="Path">The mount point.</param>
/// <param name="Root">The folder of the file system that is shown at the mount point.</param>
/// <param name="Type">The type of the file system, such as <c>ext4</c>.</param>
/// <param name="Source">What is mounted: a device, or for ZFS a dataset.</param>
public sealed record SourceMount(string Path, string Root, string Type, string Source);
