namespace VBackup.Core.Platform;

/// <summary>The request itself is wrong, whatever the configuration says.</summary>
internal sealed class UsageException(string message) : BackupException(message);
