namespace VBackup.Core;

/// <summary>A failure whose message is written for the user: the cause and, where there is one, the remedy.</summary>
public class BackupException(string message, Exception? cause = null) : Exception(message, cause)
{
    /// <summary>Any failure in one line. One that nobody foresaw says so.</summary>
    public static string Explain(Exception error) =>
        error is BackupException or IOException or UnauthorizedAccessException or InvalidDataException
            ? error.Message
            : $"unexpected {error.GetType().Name}: {error.Message} Run with --verbose for details.";
}
