namespace VBackup.Core;

/// <summary>A failure whose message is written for the user: the cause and, where there is one, the remedy.</summary>
public class BackupException(string message, Exception? cause = null) : Exception(message, cause)
{
    /// <summary>Whether trying again is pointless, as with a wrong key.</summary>
    public bool IsFinal { get; init; }

    /// <summary>Whether stored data is at fault, rather than a key, a tool or the network.</summary>
    public bool IsDamage { get; init; }

    /// <summary>
    /// Whether a server has left a request unanswered, so that the next one would have to wait as long.
    /// </summary>
    internal bool IsTimeout { get; init; }

    /// <summary>Describes any failure in one line, and marks a failure that nobody foresaw as unexpected.</summary>
    internal static string Explain(Exception error) =>
        error is BackupException or IOException or UnauthorizedAccessException or InvalidDataException
            ? error.Message
            : $"unexpected {error.GetType().Name}: {error.Message} Run with --verbose for details.";
}
