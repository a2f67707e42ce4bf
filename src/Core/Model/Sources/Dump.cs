using VBackup.Core.Contracts.Databases;
using VBackup.Core.Secrets;

namespace VBackup.Core.Model.Sources;

/// <summary>An entry of <c>dumps</c>: a database that is backed up while it runs.</summary>
internal sealed record Dump(Configured<DatabaseModule> Configured)
{
    public string Type => Configured.Type;

    public DatabaseModule Module => Configured.Instance;

    public IReadOnlyList<Secret> Secrets => Configured.Secrets;

    public DatabaseOptions Options => Module.Options;

    public string SourceName => Options.Name ?? Type;

    public string? Container => Options.Container;

    /// <summary>The configured path of a database that is a file, or null for a server.</summary>
    public string? Path => Module.Files is [var database, ..] ? database : null;

    /// <summary>The databases to which the dump is limited. The list is empty if it takes all.</summary>
    public IReadOnlyList<string> Databases => (Options as DatabaseServerOptions)?.Databases ?? [];
}
