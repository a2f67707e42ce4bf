using VBackup.Core.Configuration;
using VBackup.Core.Secrets;

namespace VBackup.Core.Contracts.Databases;

/// <summary>The keys of a server that runs in a container, has a login and holds several databases.</summary>
public record DatabaseServerOptions : DatabaseOptions
{
    public override required string? Container { get; init; }

    /// <summary>The databases to dump. An empty list stands for all of them.</summary>
    [Alias("database")]
    public IReadOnlyList<string> Databases { get; init; } = [];

    public string? User { get; init; }

    public Secret? Password { get; init; }
}
