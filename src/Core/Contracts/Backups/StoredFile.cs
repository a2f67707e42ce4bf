namespace VBackup.Core.Contracts;

/// <param name="Path">Relative to the store.</param>
public sealed record StoredFile(string Path, long Size, DateTimeOffset Modified)
{
    /// <summary>Whether a mirror's index knows that the file is not the one that was sent.</summary>
    internal bool IsDamaged { get; init; }
}
