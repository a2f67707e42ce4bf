using VBackup.Core.Contracts.Databases;

namespace VBackup.Modules.Databases.Command;

internal sealed record CommandDatabaseOptions : DatabaseOptions
{
    public required string Command { get; init; }

    public string? RestoreCommand { get; init; }
}
