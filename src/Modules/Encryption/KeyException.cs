using VBackup.Core;

namespace VBackup.Modules.Encryption;

/// <summary>The key of an archive is missing or wrong. The message speaks of a job's keys.</summary>
internal sealed class KeyException(string message, Exception? cause = null) : BackupException(message, cause);
