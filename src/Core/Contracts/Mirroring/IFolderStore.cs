using VBackup.Core.Mirroring;
using VBackup.Core.Platform.Tables;
using VBackup.Core.Tools;

namespace VBackup.Core.Contracts.Mirroring;

/// <summary>
/// A file store on a file system. Unlike a bucket, it has modes, can rename and append, and has its own rules for
/// names. Its writes throw <see cref="NameRefusedException"/> for a name that breaks those rules.
/// </summary>
internal interface IFolderStore : IFileStore
{
    /// <summary>Whether the destination has refused or ignored a mode that was asked for.</summary>
    bool RefusesModes { get; }

    /// <summary>Whether <see cref="WriteBatchAsync"/> may be called.</summary>
    bool WritesBatches { get; }

    /// <summary>The paths that the store has met. Tables that use them too need not hold each path again.</summary>
    PathIds Ids { get; }

    /// <summary>Like <see cref="IFileStore.ListAsync"/>, without collecting the files.</summary>
    Task VisitAsync(Func<string, bool> matters, Action<StoredFile> visit, CancellationToken cancel);

    /// <summary>Writes files with one flush for all. None gets its name before its content is durable.</summary>
    /// <returns>The files that were written. The destination has refused the others.</returns>
    Task<HashSet<SmallFile>> WriteBatchAsync(List<SmallFile> files, CancellationToken cancel);

    /// <summary>
    /// Closes these files, and the folders that lead to them, to other users. The files must come from a listing of
    /// this store. The store's own folder is closed only if it holds nothing else.
    /// </summary>
    Task MakePrivateAsync(IEnumerable<string> paths, CancellationToken cancel);

    /// <summary>Reads what an interrupted write of a file has left, if that is no longer than the given size.</summary>
    Task ReadUnfinishedAsync(string path, long size, Pump read, CancellationToken cancel);

    /// <summary>
    /// Writes a file from an offset on, after the bytes that an interrupted write has left.
    /// If this write is interrupted too, its bytes stay for the next.
    /// </summary>
    Task ContinueAsync(string path, long offset, Pump write, CancellationToken cancel);

    /// <summary>Moves a file to a name that is free.</summary>
    Task MoveAsync(string from, string to, CancellationToken cancel);

    /// <summary>Removes the store's own folder and its parents, if this object has created them.</summary>
    Task RemoveNewRootAsync(CancellationToken cancel);
}

internal sealed record SmallFile(string Path, ReadOnlyMemory<byte> Content);

/// <summary>A destination cannot hold a file under its name, or takes that name for the name of another file.</summary>
internal sealed class NameRefusedException(string message, Exception? cause = null) : BackupException(message, cause);
