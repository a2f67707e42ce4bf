namespace VBackup.Core.Contracts.Databases;

/// <summary>
/// The contract under which a type of database is registered. Derive from <see cref="DatabaseServer"/>.
/// </summary>
public abstract class DatabaseModule
{
    protected DatabaseModule(DatabaseOptions options) => Options = options;

    /// <summary>Why a restore cannot load this module's dumps, or null if it can.</summary>
    public virtual string? WhyNotLoadable => null;

    internal DatabaseOptions Options { get; }

    /// <summary>
    /// The configured path of a database that is a file, followed by its side files. A server has none.
    /// </summary>
    internal virtual IReadOnlyList<string> Files => [];

    /// <summary>Whether the config supplies a command that vbackup runs.</summary>
    internal virtual bool RunsConfiguredCommand => false;

    /// <summary>Calls the function that fits this sort of database.</summary>
    internal abstract T Match<T>(Func<DatabaseServer, T> server, Func<DatabaseFile, T> file);
}
