using VBackup.Core.Tools;

namespace VBackup.Core.Contracts.Databases;

/// <summary>
/// A database that is a file. The module knows how to copy it; the engine locates it and swaps a dump in.
/// </summary>
internal abstract class DatabaseFile(DatabaseOptions options) : DatabaseModule(options)
{
    /// <summary>The path as the container sees it, or the path on the host if there is no container.</summary>
    public abstract string ConfiguredPath { get; }

    /// <summary>The name of the one file that a dump consists of.</summary>
    public abstract string DumpName { get; }

    /// <summary>
    /// What is appended to the database's path to name the files that belong to it, such as its journal.
    /// </summary>
    public abstract IReadOnlyList<string> SideFileEndings { get; }

    /// <summary>The endings of those side files that hold data.</summary>
    public abstract IReadOnlyList<string> JournalEndings { get; }

    internal sealed override IReadOnlyList<string> Files => WithSideFiles(ConfiguredPath);

    public IReadOnlyList<string> WithSideFiles(string path) =>
        [path, .. SideFileEndings.Select(ending => path + ending)];

    /// <summary>
    /// Returns the command that copies the database to <see cref="DumpName"/> in its working directory.
    /// </summary>
    public abstract ToolCall DumpCommand(string path);

    /// <summary>Whether the dump has failed because the database cannot be read without writing to it.</summary>
    public abstract bool NeedsRecovery(ToolResult failure);

    /// <summary>
    /// Returns the command that makes a dump of a plain copy of the database and its journals, in place.
    /// It throws if that is not safe.
    /// </summary>
    /// <param name="folder">The command's working directory, where the copy is named <see cref="DumpName"/>.</param>
    public abstract ToolCall RecoverCommand(string folder);

    internal sealed override T Match<T>(Func<DatabaseServer, T> server, Func<DatabaseFile, T> file) => file(this);
}
