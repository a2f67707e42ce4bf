using VBackup.Core;

namespace VBackup.Web.Http;

/// <summary>A request that cannot be served, with the status that says why.</summary>
internal sealed class RefusalException(int status, string message) : BackupException(message)
{
    public int Status => status;

    public static RefusalException NotFound(string message) => new(StatusCodes.Status404NotFound, message);
}
