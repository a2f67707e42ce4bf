using VBackup.Core;
using VBackup.Core.Contracts.Databases;

namespace VBackup.Modules.Databases;

/// <summary>A server whose databases each get a file of SQL, so that one can be restored alone.</summary>
internal abstract class SqlDatabaseServer(DatabaseServerOptions options) : DatabaseServer(options)
{
    private const string Prefix = "database-";
    private const string Extension = ".sql";

    /// <summary>The databases that the config names. An empty list stands for all of them.</summary>
    protected IReadOnlyList<string> Databases => options.Databases;

    public override async Task DumpAsync(string folder, DatabaseShell shell, CancellationToken cancel)
    {
        var present = await ListAsync(shell, cancel);
        var names = Databases.Count > 0 ? Databases : present;
        if (names.Count == 0)
        {
            throw new BackupException($"the server in {shell.Place} has no database that this user can see.");
        }

        foreach (var name in names.Distinct())
        {
            await DumpAsync(name, FileFor(name, folder), shell, cancel);
        }
    }

    /// <summary>Throws if a database exists and cannot be dumped, so that none is dropped without a copy.</summary>
    public override async Task KeepAsync(
        IReadOnlyList<string> files, string folder, TimeSpan timeToStart, DatabaseShell shell, CancellationToken cancel)
    {
        var present = await ListAsync(shell, cancel);
        foreach (var name in files.Select(DatabaseOf).OfType<string>())
        {
            try
            {
                // An unlisted database is tried too, because the list leaves out the server's own databases.
                await KeepAsync(name, FileFor(name, folder), shell, cancel);
            }
            catch (BackupException) when (!present.Contains(name))
            {
                File.Delete(FileFor(name, folder));
            }
            catch (BackupException error)
            {
                throw new BackupException(
                    $"the database {name} in {shell.Place} cannot be dumped, so it was not replaced. "
                    + $"If it is beyond repair, drop it yourself. {error.Message}",
                    error);
            }
        }
    }

    public override Task LoadAsync(string file, DatabaseShell shell, CancellationToken cancel)
    {
        if (DatabaseOf(file) is not { } database)
        {
            throw new BackupException($"{Path.GetFileName(file)} is no part of a {shell.Type} dump.");
        }

        return LoadAsync(database, file, shell, cancel);
    }

    /// <summary>Returns the database that a dump's file holds, or null if the file holds something else.</summary>
    protected static string? DatabaseOf(string file)
    {
        var name = Path.GetFileNameWithoutExtension(file);
        return name.StartsWith(Prefix, StringComparison.Ordinal) ? Uri.UnescapeDataString(name[Prefix.Length..]) : null;
    }

    /// <summary>Waits until the server answers, and lists its databases without the server's own.</summary>
    protected abstract Task<IReadOnlyList<string>> ListAsync(DatabaseShell shell, CancellationToken cancel);

    protected abstract Task DumpAsync(string database, string file, DatabaseShell shell, CancellationToken cancel);

    /// <summary>Dumps a database that a load is about to replace.</summary>
    protected virtual Task KeepAsync(string database, string file, DatabaseShell shell, CancellationToken cancel) =>
        DumpAsync(database, file, shell, cancel);

    protected abstract Task LoadAsync(string database, string file, DatabaseShell shell, CancellationToken cancel);

    private static string FileFor(string database, string folder) =>
        Path.Join(folder, Prefix + Uri.EscapeDataString(database) + Extension);
}
