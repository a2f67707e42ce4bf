namespace VBackup.Core.Contracts.Snapshots;

/// <summary>A snapshot that exists outside its copy's folder, such as one of a ZFS dataset.</summary>
/// <param name="Module">The type of the module that removes the snapshot.</param>
/// <param name="Name">The module's name for the snapshot. It has to contain <see cref="SnapshotRequest.Tag"/>.</param>
public sealed record SnapshotName(string Module, string Name);
