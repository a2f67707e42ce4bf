using VBackup.Core;

namespace VBackup.Web.Http;

/// <summary>Ends a request that cannot be served, with an HTTP status and a message for the client.</summary>
internal sealed class RefusalException(int status, string message) : BackupException(message)
{
    public int Status => status;

    public static RefusalException NotFound(string message) => new(StatusCodes.Status404NotFound, message);
}
