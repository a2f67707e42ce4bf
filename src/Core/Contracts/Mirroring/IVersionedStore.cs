namespace VBackup.Core.Mirroring;

/// <summary>A destination that may keep deleted and replaced files as old versions.</summary>
public interface IVersionedStore : IFileStore
{
    /// <summary>Removes the old versions of a deleted file, as far as the destination allows that.</summary>
    Task EraseVersionsAsync(string path, CancellationToken cancel);
}
