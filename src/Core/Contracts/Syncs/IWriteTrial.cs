namespace VBackup.Core.Contracts.Syncs;

/// <summary>A remote copy at whose destination a sync can be tried, without changing the copy.</summary>
internal interface IWriteTrial
{
    /// <summary>Writes a small file as a sync would, and removes it again. Throws if a sync would fail.</summary>
    /// <returns>Whether the destination refuses to set modes, which a sync puts up with.</returns>
    Task<bool> TryWritingAsync(CancellationToken cancel);
}
