namespace VBackup.Core;

/// <summary>The request itself is wrong, whatever the configuration says.</summary>
public sealed class UsageException(string message) : BackupException(message);
