using VBackup.Core.Contracts;
using VBackup.Core.Jobs;

namespace VBackup.Core.Dumping;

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
            await DumpAsync(name, Path.Join(folder, Prefix + Uri.EscapeDataString(name) + Extension), step, cancel);
        }
    }

    public override async Task LoadAsync(string file, StepContext step, CancellationToken cancel)
    {
        var name = Path.GetFileNameWithoutExtension(file);
        await (name.StartsWith(Prefix, StringComparison.Ordinal)
            ? LoadAsync(Uri.UnescapeDataString(name[Prefix.Length..]), file, step, cancel)
            : throw new BackupException($"{Path.GetFileName(file)} is no part of a {Words.Of(Dump.Type)} dump."));
    }

    /// <summary>The users' databases, once the server answers.</summary>
    public abstract Task<IReadOnlyList<string>> ListAsync(StepContext step, CancellationToken cancel);

    protected abstract Task DumpAsync(string database, string file, StepContext step, CancellationToken cancel);

    protected abstract Task LoadAsync(string database, string file, StepContext step, CancellationToken cancel);
}
