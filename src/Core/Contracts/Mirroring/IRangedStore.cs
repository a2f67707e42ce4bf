using VBackup.Core.Tools;

namespace VBackup.Core.Mirroring;

/// <summary>
/// A destination that can read a part of a file. A repository there is read in place, piece by piece.
/// From any other destination, each file that a repository's tool asks for is fetched whole.
/// </summary>
public interface IRangedStore : IFileStore
{
    /// <summary>Reads a part of a file. Several calls may run at once.</summary>
    /// <param name="length">At least one, and no more than the listed size of the file allows.</param>
    /// <param name="read">Gets the file from the offset on, and takes no more than the length.</param>
    Task ReadRangeAsync(string path, long offset, long length, Pump read, CancellationToken cancel);
}
