namespace VBackup.Core.Contracts;

/// <summary>
/// A module that records its sources' paths, or has patterns that name them. Where others get the path of a snapshot, it keeps that
/// of the source, and its tools find the snapshot there. So it must read only through tools that name the source among their mounts.
/// </summary>
public interface IPathBound;
