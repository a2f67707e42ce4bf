using VBackup.Core.Contracts;
using VBackup.Core.Model.Sources;
using VBackup.Core.Tools;

namespace VBackup.Core.Engine.Dumping;

/// <summary>MySQL and MariaDB, whose images have their clients under either name.</summary>
internal sealed class MySql(Dump dump, DumpScripts scripts) : SqlServer(dump, scripts)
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

    private static readonly string[] ServersOwn = ["information_schema", "performance_schema", "mysql", "sys", "#mysql50#lost+found"];

    protected override IReadOnlyList<string> UsualDataFolders =>
        ["/var/lib/mysql", "/bitnami/mysql", "/bitnami/mariadb", "/config/databases"];

    protected override async Task<IReadOnlyList<string>> ListAsync(StepContext step, CancellationToken cancel)
    {
        var call = Call("the client", $"\"$client\" {Common} --batch --raw --skip-column-names --execute='SHOW DATABASES'");
        var names = await Scripts.AskAsync(call, ["ERROR 2002", "ERROR 2003"], step, cancel);
        return [.. names.Split('\n', StringSplitOptions.RemoveEmptyEntries).Except(ServersOwn)];
    }

    protected override Task DumpAsync(string database, string file, StepContext step, CancellationToken cancel) =>
        Scripts.SaveAsync(Call("the dump", DumpOne, database), file, "-- Dump completed", step, cancel);

    protected override Task LoadAsync(string database, string file, StepContext step, CancellationToken cancel) =>
        Scripts.FeedAsync(Call("the client", $"\"$client\" {Common} --batch --binary-mode"), "", file, step, cancel);

    private ToolCall Call(string what, string script, params string[] arguments) => Scripts.Call(what, $"{Login}\n{script}", arguments);
}
