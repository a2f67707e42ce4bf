using VBackup.Core.Contracts;
using VBackup.Core.Tools;

namespace VBackup.Core.Mirroring;

/// <summary>A place that holds plain files. Paths are relative to it, with slashes.</summary>
public interface IFileStore : IAsyncDisposable
{
    /// <summary>All that is not a folder; nothing if the place does not exist.</summary>
    /// <param name="matters">Whether a folder is of interest. The others may be left out.</param>
    Task<IReadOnlyList<StoredFile>> ListAsync(Func<string, bool> matters, CancellationToken cancel);

    /// <summary>Creates or replaces a file, and the folders above it. The name must never show a part of the content.</summary>
    /// <param name="expectedSize">Roughly.</param>
    Task WriteAsync(string path, long expectedSize, Pump write, CancellationToken cancel);

    Task ReadAsync(string path, Pump read, CancellationToken cancel);

    /// <summary>Also removes the folders that this leaves empty.</summary>
    Task DeleteAsync(string path, CancellationToken cancel);

    /// <summary>Removes whatever interrupted writes of these files have left.</summary>
    Task DiscardUnfinishedAsync(IReadOnlySet<string> paths, CancellationToken cancel);
}
