namespace VBackup.Core.Platform;

/// <summary>
/// A verification has failed before it could read any backup, as when a disk is unplugged. That shows no damage.
/// </summary>
internal sealed class UnreachedException(string message, Exception cause) : BackupException(message, cause);
