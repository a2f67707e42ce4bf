namespace VBackup.Core.Contracts;

/// <summary>
/// A module that records its sources' paths, or has patterns that name them. Other modules are given the path of a
/// snapshot. This module is given the source's own path, and its tools find the snapshot mounted there. So the module
/// must read only through tool calls that list the source among their mounts.
/// </summary>
public interface IPathBound;
