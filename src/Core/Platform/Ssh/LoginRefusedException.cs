namespace VBackup.Core.Platform.Ssh;

/// <summary>An SSH server has answered, and has accepted neither the key nor the password.</summary>
internal sealed class LoginRefusedException(string message, Exception cause) : BackupException(message, cause);
