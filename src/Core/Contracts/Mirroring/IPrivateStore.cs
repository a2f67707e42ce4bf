namespace VBackup.Core.Contracts.Mirroring;

/// <summary>A file store in which earlier syncs may have left files that other users can read.</summary>
internal interface IPrivateStore
{
    /// <summary>
    /// Closes these files, and the folders that lead to them, to other users. The files must come from a listing of
    /// this store. The store's own folder is closed only if it holds nothing else.
    /// </summary>
    /// <returns>The paths whose mode the destination refused to change.</returns>
    Task<List<string>> MakePrivateAsync(IEnumerable<string> paths, CancellationToken cancel);
}
