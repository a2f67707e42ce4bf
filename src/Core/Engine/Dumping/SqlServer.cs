using VBackup.Core.Contracts;
using VBackup.Core.Model.Sources;

namespace VBackup.Core.Engine.Dumping;

/// <summary>A server whose databases each get a file of SQL, so that one can be restored alone.</summary>
internal abstract class SqlServer(Dump dump, DumpScripts scripts) : DatabaseServer(dump, scripts)
{
    private const string Prefix = "database-", Extension = ".sql";

    public override async Task DumpAsync(string folder, StepContext step, CancellationToken cancel)
    {
        var present = await ListAsync(step, cancel);
        var names = Dump.Databases.Count > 0 ? Dump.Databases : present;
        if (names.Count == 0)
        {
            throw new BackupException($"the server in {Place} has no database that this user can see.");
        }

        foreach (var name in names.Distinct())
        {
            await DumpAsync(name, FileFor(name, folder), step, cancel);
        }
    }

    /// <summary>Here it is known which databases exist, so none is dropped without a copy.</summary>
    public override async Task KeepAsync(
        IReadOnlyList<string> files, string folder, TimeSpan timeToStart, StepContext step, CancellationToken cancel)
    {
        var present = await ListAsync(step, cancel);
        foreach (var name in files.Select(DatabaseOf).OfType<string>())
        {
            try
            {
                // Even if it is not listed, as the server's own are not.
                await DumpAsync(name, FileFor(name, folder), step, cancel);
            }
            catch (BackupException) when (!present.Contains(name))
            {
                File.Delete(FileFor(name, folder));
            }
            catch (BackupException error)
            {
                throw new BackupException(
                    $"the database {name} in {Place} cannot be dumped, so it was not replaced. If it is beyond repair, drop it yourself. "
                    + error.Message,
                    error);
            }
        }
    }

    public override Task LoadAsync(string file, StepContext step, CancellationToken cancel) => LoadAsync(
        DatabaseOf(file) ?? throw new BackupException($"{Path.GetFileName(file)} is no part of a {Words.Of(Dump.Type)} dump."),
        file, step, cancel);

    protected static string? DatabaseOf(string file) =>
        Path.GetFileNameWithoutExtension(file) is var name && name.StartsWith(Prefix, StringComparison.Ordinal)
            ? Uri.UnescapeDataString(name[Prefix.Length..])
            : null;

    /// <summary>The users' databases, once the server answers.</summary>
    protected abstract Task<IReadOnlyList<string>> ListAsync(StepContext step, CancellationToken cancel);

    protected abstract Task DumpAsync(string database, string file, StepContext step, CancellationToken cancel);

    protected abstract Task LoadAsync(string database, string file, StepContext step, CancellationToken cancel);

    private static string FileFor(string database, string folder) => Path.Join(folder, Prefix + Uri.EscapeDataString(database) + Extension);
}
