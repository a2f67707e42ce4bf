using VBackup.Core.Contracts;
using VBackup.Core.Tools;

namespace VBackup.Core.Mirroring;

/// <summary>A destination that holds plain files. Paths are relative to the destination, with slashes.</summary>
public interface IFileStore : IAsyncDisposable
{
    /// <summary>Lists every entry that is not a folder. The list is empty if the destination does not exist.</summary>
    /// <param name="matters">Whether a folder is of interest. The files of other folders may be left out.</param>
    Task<IReadOnlyList<StoredFile>> ListAsync(Func<string, bool> matters, CancellationToken cancel);

    /// <summary>
    /// Creates or replaces a file, and the folders above it. A partly written file must never appear under the path.
    /// </summary>
    /// <param name="expectedSize">An estimate of the number of bytes that will be written.</param>
    /// <param name="write">May be called again, and then writes the content from its start.</param>
    Task WriteAsync(string path, long expectedSize, Pump write, CancellationToken cancel);

    Task ReadAsync(string path, Pump read, CancellationToken cancel);

    /// <summary>Deletes a file, and the folders that become empty.</summary>
    Task DeleteAsync(string path, CancellationToken cancel);

    /// <summary>Removes whatever interrupted writes of these files have left.</summary>
    Task DiscardUnfinishedAsync(IReadOnlySet<string> paths, CancellationToken cancel);
}
