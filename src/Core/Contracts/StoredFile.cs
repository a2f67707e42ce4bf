namespace VBackup.Core.Contracts;

/// <param name="Path">Relative to the store.</param>
public sealed record StoredFile(string Path, long Size, DateTimeOffset Modified);
