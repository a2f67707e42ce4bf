using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Mirroring;
using VBackup.Core.Tools;

namespace VBackup.Modules.Sync.Folders;

/// <summary>The folder behind a <see cref="FolderStore"/>. Paths are absolute unless noted.</summary>
internal interface IFolder
{
    string Root { get; }

    /// <inheritdoc cref="IFolderStore.RefusesModes"/>
    bool RefusesModes { get; }

    /// <inheritdoc cref="IFolderStore.WritesBatches"/>
    bool WritesBatches => false;

    /// <inheritdoc cref="IFolderStore.MakePrivateAsync"/>
    /// <param name="paths">Relative to the root.</param>
    Task MakePrivateAsync(IEnumerable<string> paths, CancellationToken cancel);

    /// <summary>
    /// Lists a folder's entries by their own names. The list is empty if there is no such folder.
    /// Symlinks are not followed.
    /// </summary>
    Task<List<(StoredFile Entry, bool IsFolder)>> ListFolderAsync(string folder, CancellationToken cancel);

    /// <summary>The size of whatever the destination finds under a path. Null if it finds nothing.</summary>
    Task<long?> SizeOfAsync(string path, CancellationToken cancel);

    /// <summary>Creates one folder, and throws if its name is taken.</summary>
    Task CreateFolderAsync(string folder, CancellationToken cancel);

    /// <summary>Deletes a folder if it is empty, and returns whether it did.</summary>
    Task<bool> TryDeleteFolderAsync(string folder, CancellationToken cancel);

    /// <summary>Creates a file, or with an offset above zero writes into an existing one.</summary>
    Task WriteFileAsync(string file, long offset, Pump write, CancellationToken cancel);

    /// <summary>Writes files into folders that exist, makes them durable, and then renames them.</summary>
    /// <returns>The positions of the files that could not be given their names, and are gone again.</returns>
    Task<IReadOnlyList<int>> WriteBatchAsync(List<BatchFile> files, CancellationToken cancel) =>
        throw new NotSupportedException();

    Task ReadFileAsync(string file, Pump read, CancellationToken cancel);

    /// <summary>Renames a file, replacing any file that already has the new name.</summary>
    Task RenameAsync(string from, string to, CancellationToken cancel);

    Task DeleteFileAsync(string file, CancellationToken cancel);

    /// <param name="path">The path of a file, relative to the root.</param>
    Task<bool> IsInAnotherMountAsync(string path, CancellationToken cancel);

    /// <summary>Whether an error is the destination's answer, rather than a broken link or a cancellation.</summary>
    bool IsRefusal(Exception error);
}

/// <param name="Unfinished">The path at which the file is written.</param>
/// <param name="MayReplace">Whether the file may replace one that the destination finds under its path.</param>
internal sealed record BatchFile(string Unfinished, string Path, bool MayReplace, ReadOnlyMemory<byte> Content);
