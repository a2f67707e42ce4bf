using VBackup.Core.Contracts.Databases;
using VBackup.Core.Tools;

namespace VBackup.Modules.Databases.MySql;

/// <summary>Dumps MySQL and MariaDB, whose images have their clients under either name.</summary>
internal sealed class MySqlServer(DatabaseServerOptions options) : SqlDatabaseServer(options)
{
    // Where root's password is random, the application's own user is all that the environment tells.
    private const string Login = """
        client=$(command -v mariadb || echo mysql) dumper=$(command -v mariadb-dump || echo mysqldump) user=${VBACKUP_USER:-root}
        own=$(first MARIADB_USER MYSQL_USER) || exit
        MYSQL_PWD=$(first VBACKUP_PASSWORD MARIADB_ROOT_PASSWORD MYSQL_ROOT_PASSWORD) || exit
        if [ -z "$VBACKUP_USER$MYSQL_PWD" ] && [ -n "$own" ] && "$client" --user=root --execute='SELECT 1' 2>&1 | grep -q 'Access denied'
        then user=$own; fi
        if [ "$user" = "$own" ]; then MYSQL_PWD=$(first VBACKUP_PASSWORD MARIADB_PASSWORD MYSQL_PASSWORD) || exit; fi
        if [ -n "$MYSQL_PWD" ]; then export MYSQL_PWD; fi
        """;

    private const string Common = """--user="$user" --default-character-set=utf8mb4 --max-allowed-packet=1G""";

    // MySQL's record of past transactions would keep the dump from loading into the server that it came from.
    private const string DumpOne = $"""
        "$dumper" {Common} --single-transaction --routines --events --triggers --hex-blob --no-tablespaces --comments \
          $("$dumper" --help | grep -q set-gtid-purged && echo --set-gtid-purged=OFF) --add-drop-database --databases -- "$1"
        """;

    private static readonly string[] SystemDatabases =
        ["information_schema", "performance_schema", "mysql", "sys", "#mysql50#lost+found"];

    public override IReadOnlyList<string> UsualDataFolders =>
        ["/var/lib/mysql", "/bitnami/mysql", "/bitnami/mariadb", "/config/databases"];

    protected override async Task<IReadOnlyList<string>> ListAsync(DatabaseShell shell, CancellationToken cancel)
    {
        var call = WithLogin(
            shell, "the client", $"\"$client\" {Common} --batch --raw --skip-column-names --execute='SHOW DATABASES'");
        var names = await shell.AskAsync(call, ["ERROR 2002", "ERROR 2003"], cancel);
        return [.. names.Split('\n', StringSplitOptions.RemoveEmptyEntries).Except(SystemDatabases)];
    }

    protected override Task DumpAsync(string database, string file, DatabaseShell shell, CancellationToken cancel) =>
        shell.SaveAsync(WithLogin(shell, "the dump", DumpOne, database), file, "-- Dump completed", cancel);

    protected override Task LoadAsync(string database, string file, DatabaseShell shell, CancellationToken cancel) =>
        shell.FeedFileAsync(
            WithLogin(shell, "the client", $"\"$client\" {Common} --batch --binary-mode"), file, cancel);

    private static ToolCall WithLogin(DatabaseShell shell, string name, string script, params string[] arguments) =>
        shell.Script(name, $"{Login}\n{script}", arguments);
}
