using VBackup.Core.Configuration;

namespace VBackup.Core.Contracts.Databases;

/// <summary>The keys that every entry of <c>dumps</c> has.</summary>
public abstract record DatabaseOptions
{
    /// <summary>The folder under which a backup holds the dump. The default is the module's type.</summary>
    public string? Name { get; init; }

    /// <summary>The container of the database. Without one, the database is on the host.</summary>
    public virtual string? Container { get; init; }

    /// <summary>The user as whom the clients run in the container.</summary>
    public string? RunAs { get; init; }

    [Between(1, 30 * 86400)]
    public TimeSpan? Timeout { get; init; }

    /// <summary>When this is off, only a restore that names the dump loads it.</summary>
    public bool LoadOnRestore { get; init; } = true;
}
