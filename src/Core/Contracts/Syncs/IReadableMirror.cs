using VBackup.Core.Platform.Tools;

namespace VBackup.Core.Contracts.Syncs;

/// <summary>A mirror whose files can be read one by one, so that a repository in it is read in place.</summary>
internal interface IReadableMirror : IMirrorCopy
{
    /// <summary>The files that can be fetched from the copy of a store, at any depth.</summary>
    Task<IReadOnlyList<StoredFile>> ListStoreAsync(CancellationToken cancel);

    /// <summary>Reads a part of a listed file. Several calls may run at once.</summary>
    /// <returns>False if the mirror gives only whole files. Nothing was read then.</returns>
    Task<bool> TryReadRangeAsync(string path, long offset, long length, PartWriter write, CancellationToken cancel) =>
        Task.FromResult(false);
}
