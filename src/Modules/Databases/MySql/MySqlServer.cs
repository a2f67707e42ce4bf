using System.Text;
using VBackup.Core.Contracts.Databases;
using VBackup.Core.Tools;

namespace VBackup.Modules.Databases.MySql;

/// <summary>
/// Dumps and loads MySQL and MariaDB. Their databases can refer to each other, also in a circle,
/// so a load creates the views only when the tables of all databases are there.
/// </summary>
internal sealed class MySqlServer(DatabaseServerOptions options) : SqlDatabaseServer(options)
{
    // The server lists no columns for a view that it cannot open.
    private const string BrokenViewsQuery = """
        SELECT HEX(table_name), HEX(view_definition) FROM information_schema.views
        WHERE table_schema = DATABASE() AND HEX(table_name) NOT IN
          (SELECT HEX(table_name) FROM information_schema.columns WHERE table_schema = DATABASE())
        """;

    private const string NamesQuery =
        "SELECT HEX(table_name) FROM information_schema.tables WHERE table_schema = DATABASE()";

    private const string LastLine = "-- Dump completed";
    private const int NoSuchTable = 1146;

    private static readonly string[] SystemDatabases =
        ["information_schema", "performance_schema", "mysql", "sys", "#mysql50#lost+found"];

    // The files with a table whose default value comes from a sequence of a database that was not loaded yet.
    private readonly HashSet<string> _postponed = [];

    public override IReadOnlyList<string> UsualDataFolders =>
        ["/var/lib/mysql", "/bitnami/mysql", "/bitnami/mariadb", "/config/databases"];

    internal override async Task CompleteLoadAsync(
        IReadOnlyList<string> files, DatabaseShell shell, CancellationToken cancel)
    {
        foreach (var file in files.Where(_postponed.Remove))
        {
            await LoadTablesAsync(file, shell, cancel);
        }

        var remaining = new List<View>();
        foreach (var file in files)
        {
            var dump = new MySqlDumpFile(file);
            var all = dump.Preamble + string.Concat(dump.Views.Select(view => view.Statements));
            if (dump.Views.Count > 0 && await TryRunAsync(all, shell, cancel) is not null)
            {
                remaining.AddRange(dump.Views.Select(
                    view => new View($"{DatabaseOf(file)}.{view.Name}", dump.Preamble + view.Statements)));
            }
        }

        await CreateSinglyAsync(remaining, shell, cancel);
    }

    protected override async Task<IReadOnlyList<string>> ListAsync(DatabaseShell shell, CancellationToken cancel) =>
        [.. (await MySqlClient.QueryAsync(shell, "SHOW DATABASES", database: null, cancel)).Except(SystemDatabases)];

    protected override async Task DumpAsync(
        string database, string file, DatabaseShell shell, CancellationToken cancel)
    {
        foreach (var view in await DumpAndListBrokenViewsAsync(database, file, shell, cancel))
        {
            shell.Step.Warn(
                $"the view {database}.{view} uses something that is gone or that it may not read, "
                + "so the dump has it only as a comment. Mend or drop the view");
        }
    }

    // A broken view needs no warning here, as the load is about to replace it.
    protected override Task KeepAsync(string database, string file, DatabaseShell shell, CancellationToken cancel) =>
        DumpAndListBrokenViewsAsync(database, file, shell, cancel);

    protected override async Task LoadAsync(
        string database, string file, DatabaseShell shell, CancellationToken cancel)
    {
        try
        {
            await LoadTablesAsync(file, shell, cancel);
        }
        catch (ToolException error) when (MySqlClient.Refusal(error) is { Code: NoSuchTable })
        {
            _postponed.Add(file);
        }
    }

    /// <summary>A broken view can neither be dumped nor created, so only its query is noted in the file.</summary>
    private static async Task<List<string>> DumpAndListBrokenViewsAsync(
        string database, string file, DatabaseShell shell, CancellationToken cancel)
    {
        var rows = await MySqlClient.QueryAsync(shell, BrokenViewsQuery, database, cancel);
        var views = rows.Select(row => row.Split('\t'))
            .Select(fields => (Name: FromHex(fields[0]), Query: FromHex(fields[1])))
            .ToList();
        var names = views.ConvertAll(view => view.Name);
        if (await HasNameLikeAsync(names, database, shell, cancel))
        {
            await shell.SaveAsync(MySqlClient.DumpDespite(shell, database, names), file, LastLine, cancel);
            await new MySqlDumpFile(file).DisableViewsAsync(names, cancel);
        }
        else
        {
            await shell.SaveAsync(MySqlClient.Dump(shell, database, names), file, LastLine, cancel);
        }

        var comments = views.Select(
            view => $"-- Broken view: CREATE VIEW `{view.Name}` AS {view.Query};".ReplaceLineEndings(" "));
        await File.AppendAllLinesAsync(file, comments, cancel);
        return names;
    }

    /// <summary>Whether the dumper, told to ignore these views, might ignore another table or view too.</summary>
    private static async Task<bool> HasNameLikeAsync(
        List<string> views, string database, DatabaseShell shell, CancellationToken cancel)
    {
        if (views.Count == 0)
        {
            return false;
        }

        var names = (await MySqlClient.QueryAsync(shell, NamesQuery, database, cancel)).Select(FromHex);
        return names.Except(views).Any(name => views.Exists(view => MySqlClient.MayBeConfused(name, view)));
    }

    private static string FromHex(string digits) => Encoding.UTF8.GetString(Convert.FromHexString(digits));

    private static Task<ToolResult> LoadTablesAsync(string file, DatabaseShell shell, CancellationToken cancel) =>
        shell.FeedAsync(MySqlClient.Load(shell), new MySqlDumpFile(file).CopyFirstPartAsync, cancel);

    /// <summary>
    /// Tries the views again as long as one more succeeds, because some need another view rather than its placeholder.
    /// A view that stays refused fails the step, but is no reason to take the restored tables away again.
    /// </summary>
    private static async Task CreateSinglyAsync(List<View> views, DatabaseShell shell, CancellationToken cancel)
    {
        var refused = new List<(View View, string Cause)>();
        foreach (var view in views)
        {
            if (await TryRunAsync(view.Statements, shell, cancel) is { } cause)
            {
                refused.Add((view, cause));
            }
        }

        if (refused.Count < views.Count)
        {
            await CreateSinglyAsync(refused.ConvertAll(entry => entry.View), shell, cancel);
            return;
        }

        foreach (var (view, cause) in refused)
        {
            shell.Step.Fail(
                $"the server refused the view {view.Name}: {cause}. "
                + "Restore or create what the view needs, then restore its database again");
        }
    }

    /// <returns>Why the server has refused a statement. Null if all have run.</returns>
    private static async Task<string?> TryRunAsync(string statements, DatabaseShell shell, CancellationToken cancel)
    {
        try
        {
            await shell.FeedTextAsync(MySqlClient.Load(shell), statements, cancel);
            return null;
        }
        catch (ToolException error) when (MySqlClient.Refusal(error) is { } refusal)
        {
            return refusal.Text;
        }
    }

    private sealed record View(string Name, string Statements);
}
