using System.Text;
using System.Text.RegularExpressions;
using VBackup.Core;
using VBackup.Core.Contracts.Databases;
using VBackup.Core.Tools;

namespace VBackup.Modules.Databases.Postgres;

internal sealed partial class PostgresServer(DatabaseServerOptions options) : SqlDatabaseServer(options)
{
    // This name sorts before the databases' files, so their owners are created first.
    private const string RolesFile = "all-roles.sql";

    private const string Login = """
        PGUSER=$(first VBACKUP_USER POSTGRES_USER POSTGRESQL_USERNAME POSTGRESQL_USER PGUSER) || exit
        PGPASSWORD=$(first VBACKUP_PASSWORD POSTGRES_PASSWORD POSTGRESQL_PASSWORD PGPASSWORD) || exit
        export PGUSER="${PGUSER:-postgres}" PGPASSWORD
        """;

    private const string Psql =
        "psql --no-psqlrc --no-password --quiet --dbname=template1 "
        + "--set=ON_ERROR_STOP=1 --set=VERBOSITY=terse";

    // No client may come back between being thrown out and the renaming.
    // Closing the database to clients also keeps it out of later dumps.
    private const string SetAside = """
        DO $$ BEGIN
          IF NOT (SELECT rolsuper OR rolcreatedb FROM pg_roles WHERE rolname = current_user) THEN
            RAISE EXCEPTION 'the user % may not create databases', current_user;
          END IF;
        END $$;
        ALTER DATABASE :"name" ALLOW_CONNECTIONS false;
        SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = :'name' AND usename IS NOT NULL;
        ALTER DATABASE :"name" RENAME TO :"aside";
        """;

    private const string Drop = """
        SELECT format('DROP DATABASE IF EXISTS %I %s', :'name',
          CASE WHEN current_setting('server_version_num')::int >= 130000 THEN 'WITH (FORCE)' END) \gexec

        """;

    // This script asks the server what exists, because a statement may have worked although its answer was lost.
    private const string PutBack = $"""
        SELECT EXISTS (SELECT FROM pg_database WHERE datname = :'aside') AS is_aside \gset
        \if :is_aside
          {Drop}
          ALTER DATABASE :"aside" RENAME TO :"name";
        \endif
        ALTER DATABASE :"name" ALLOW_CONNECTIONS true;
        """;

    private static readonly string[] SignsOfStart = ["Is the server running", "the database system is"];

    // Maps each database whose load has begun to the new name of the database it replaces, if there was one.
    private readonly Dictionary<string, string?> _replaced = [];

    // The replaced databases of one restore get names that start with this.
    private string _asidePrefix = "";

    public override string AdviceAfterDamage =>
        $"Each former database also waits there as {_asidePrefix}…, "
        + "to be renamed back and given ALLOW_CONNECTIONS true, or dropped";

    public override IReadOnlyList<string> UsualDataFolders => ["/var/lib/postgresql", "/bitnami/postgresql"];

    public override async Task DumpAsync(string folder, DatabaseShell shell, CancellationToken cancel)
    {
        await base.DumpAsync(folder, shell, cancel);
        if (Databases.Count > 0)
        {
            return;
        }

        await DumpRolesAsync(folder, shell, cancel);
        foreach (var closed in await NamesAsync("NOT datallowconn AND NOT datistemplate", shell, cancel))
        {
            shell.Step.Warn($"the database {closed} in {shell.Place} is closed to clients, and was not dumped");
        }
    }

    public override async Task KeepAsync(
        IReadOnlyList<string> files, string folder, TimeSpan timeToStart, DatabaseShell shell, CancellationToken cancel)
    {
        // Every restore starts here, and must not inherit anything from an earlier one.
        _asidePrefix = $"vbackup_replaced_{Guid.NewGuid().ToString()[..6]}_";
        _replaced.Clear();

        var closedDatabases = await NamesAsync("NOT datallowconn", shell, cancel);
        if (closedDatabases.Intersect(files.Select(DatabaseOf)).FirstOrDefault() is { } closed)
        {
            throw new BackupException(
                $"the database {closed} in {shell.Place} is closed to clients, so no copy can be kept. "
                + $"Run: ALTER DATABASE \"{closed}\" ALLOW_CONNECTIONS true");
        }

        await base.KeepAsync(files, folder, timeToStart, shell, cancel);
        if (files.Any(IsRolesFile))
        {
            await DumpRolesAsync(folder, shell, cancel);
        }
    }

    public override async Task LoadAsync(string file, DatabaseShell shell, CancellationToken cancel)
    {
        if (!IsRolesFile(file))
        {
            await base.LoadAsync(file, shell, cancel);
            return;
        }

        // Some roles exist on any server. Every other error has to end the load.
        var roles = RoleCreation().Replace(
            await File.ReadAllTextAsync(file, Encoding.Latin1, cancel),
            creation => $"DO $role$ BEGIN {creation.Value} EXCEPTION WHEN duplicate_object THEN NULL; END $role$;");
        await shell.FeedTextAsync(WithLogin(shell, "psql", Psql), roles, cancel);
    }

    /// <summary>
    /// Renames the former database back. Loading the kept dump could fail for the same reason as the first load,
    /// such as a missing extension.
    /// </summary>
    public override async Task<bool> UndoAsync(string kept, DatabaseShell shell)
    {
        // The load may have failed because the server crashed, so wait until the server answers.
        await ListAsync(shell, CancellationToken.None);
        if (DatabaseOf(kept) is not { } database)
        {
            return await base.UndoAsync(kept, shell);
        }

        if (_replaced.Remove(database, out var aside))
        {
            await RunAsync(aside is null ? Drop : PutBack, database, aside, shell);
        }

        return true;
    }

    public override async Task SettleAsync(DatabaseShell shell)
    {
        foreach (var aside in _replaced.Values.OfType<string>())
        {
            await shell.Step.FollowUpAsync(
                $"drop the former database {aside}", () => RunAsync(Drop, aside, aside: null, shell));
        }
    }

    protected override Task<IReadOnlyList<string>> ListAsync(DatabaseShell shell, CancellationToken cancel) =>
        NamesAsync("datallowconn AND NOT datistemplate", shell, cancel);

    // As an argument, a name with an equals sign would be taken for connection settings.
    protected override Task DumpAsync(string database, string file, DatabaseShell shell, CancellationToken cancel) =>
        shell.SaveAsync(
            WithLogin(shell, "pg_dump", "PGDATABASE=$1 pg_dump --no-password --create", database),
            file, "-- PostgreSQL database dump complete", cancel);

    protected override async Task LoadAsync(string database, string file, DatabaseShell shell, CancellationToken cancel)
    {
        var exists = (await NamesAsync("true", shell, cancel)).Contains(database);

        // The number keeps the names apart when the server cuts long names short.
        var aside = exists ? $"{_asidePrefix}{_replaced.Count}_{database}" : null;
        _replaced[database] = aside;
        if (exists)
        {
            await RunAsync(SetAside, database, aside, shell);
        }

        await shell.FeedFileAsync(WithLogin(shell, "psql", $"{Psql} > /dev/null"), file, cancel);
    }

    private static bool IsRolesFile(string file) => Path.GetFileName(file) == RolesFile;

    [GeneratedRegex("^CREATE ROLE .*;$", RegexOptions.Multiline)]
    private static partial Regex RoleCreation();

    private static async Task<IReadOnlyList<string>> NamesAsync(
        string condition, DatabaseShell shell, CancellationToken cancel)
    {
        var query = $"SELECT datname FROM pg_database WHERE {condition} ORDER BY 1";
        var call = WithLogin(shell, "psql", $"""{Psql} -At0 --command="$1" """, query);
        return (await shell.AskAsync(call, SignsOfStart, cancel)).Split('\0', StringSplitOptions.RemoveEmptyEntries);
    }

    private static Task DumpRolesAsync(string folder, DatabaseShell shell, CancellationToken cancel) =>
        shell.SaveAsync(
            WithLogin(shell, "pg_dumpall", "pg_dumpall --no-password --roles-only"),
            Path.Join(folder, RolesFile), "-- PostgreSQL database cluster dump complete", cancel);

    /// <summary>
    /// Runs statements to their end. Cancelling them halfway would leave the databases' names unknown.
    /// </summary>
    private static Task RunAsync(string statements, string name, string? aside, DatabaseShell shell) =>
        shell.FeedTextAsync(
            WithLogin(shell, "psql", $"""{Psql} --set="name=$1" --set="aside=$2" > /dev/null""", name, aside ?? ""),
            statements, CancellationToken.None);

    private static ToolCall WithLogin(DatabaseShell shell, string name, string script, params string[] arguments) =>
        shell.Script(name, $"{Login}\n{script}", arguments);
}
