using VBackup.Core.Contracts.Databases;
using VBackup.Core.Tools;

namespace VBackup.Modules.Databases.MySql;

/// <summary>Calls of the clients of MySQL and MariaDB, whose images have them under either name.</summary>
internal static class MySqlClient
{
    // Root may have a password for the network and none at the socket, as in linuxserver's image.
    // Where root's password is random, the application's own user is all that the environment tells.
    // That user never stands in for a root whose password is wrong, because it would see only some databases.
    // For the same reason it does not count if the server lets a user in as its anonymous account.
    private const string Login = """
        client=$(command -v mariadb || echo mysql) dumper=$(command -v mariadb-dump || echo mysqldump)
        user=${VBACKUP_USER:-root}
        own=$(first MARIADB_USER MYSQL_USER) || exit
        use() { if [ -n "$1" ]; then export MYSQL_PWD="$1"; else unset MYSQL_PWD; fi; }
        accepts() {
          use "$1"
          if answer=$("$client" --user="$user" --batch --execute='SELECT CURRENT_USER()' 2>&1); then
            case $answer in *"$user@"*) return 0;; *) return 1;; esac
          fi
          case $answer in *'Access denied'*) return 1;; esac
          printf '%s\n' "$answer" >&2; exit 1
        }
        if [ "$user" = "$own" ]; then password=$(first VBACKUP_PASSWORD MARIADB_PASSWORD MYSQL_PASSWORD) || exit
        else password=$(first VBACKUP_PASSWORD MARIADB_ROOT_PASSWORD MYSQL_ROOT_PASSWORD) || exit; fi
        if accepts "$password"; then :
        elif [ -n "$password" ]; then accepts '' || use "$password"
        elif [ -z "$VBACKUP_USER" ] && [ -n "$own" ]; then
          user=$own password=$(first MARIADB_PASSWORD MYSQL_PASSWORD) || exit
          use "$password"
        fi
        """;

    private const string Common = """--user="$user" --default-character-set=utf8mb4 --max-allowed-packet=1G""";

    // MySQL's record of past transactions would keep the dump from loading into the server that it came from.
    // With locks, a table that uses a sequence would not load.
    private const string DumpScript = $"""
        "$dumper" {Common} --single-transaction --routines --events --triggers --hex-blob --no-tablespaces --comments \
          $("$dumper" --help | grep -q set-gtid-purged && echo --set-gtid-purged=OFF) \
          --skip-add-locks --add-drop-database --databases "$@"
        """;

    // With --force the dumper goes on after any error. So the dump fails on each message but those that $1 lists.
    private const string ForcedDumpScript = $$"""
        expected=$1; shift
        { messages=$({{DumpScript}} 2>&1 >&3); status=$?; } 3>&1
        printf '%s\n' "$messages" | grep -vF -e "$expected" >&2
        case $?,$status in 1,2) exit 0;; *) exit $status;; esac
        """;

    private static readonly string[] SignsOfStart = ["ERROR 2002", "ERROR 2003"];

    /// <summary>Returns the rows of a query's result. It waits for a server that is still starting.</summary>
    public static async Task<string[]> QueryAsync(
        DatabaseShell shell, string query, string? database, CancellationToken cancel)
    {
        string[] choice = database is null ? [] : [$"--database={database}"];
        var call = Client(shell, ["--raw", "--skip-column-names", $"--execute={query}", .. choice]);
        var rows = await shell.AskAsync(call, SignsOfStart, cancel);
        return rows.Split('\n', StringSplitOptions.RemoveEmptyEntries);
    }

    /// <summary>Also leaves out whatever has a name that <see cref="MayBeConfused"/> with an ignored one.</summary>
    public static ToolCall Dump(DatabaseShell shell, string database, IEnumerable<string> ignoredViews) =>
        shell.Script(
            "the dump",
            $"{Login}\n{DumpScript}",
            [.. ignoredViews.Select(view => $"--ignore-table={database}.{view}"), "--", database]);

    /// <summary>Leaves nothing out, and tolerates only the errors that these views cause.</summary>
    public static ToolCall DumpDespite(DatabaseShell shell, string database, IEnumerable<string> brokenViews)
    {
        var expected = brokenViews.Select(
            view => $"Couldn't execute 'SHOW FIELDS FROM {Quote(view)}': ".Replace('\n', ' '));
        return shell.Script(
            "the dump", $"{Login}\n{ForcedDumpScript}", string.Join('\n', expected), "--force", "--", database);
    }

    /// <summary>
    /// Whether <c>--ignore-table</c> may take one name for the other. It ignores letter case, and compares the bytes of
    /// other characters than ASCII as if they were Latin-1, so any of those counts as a match here.
    /// </summary>
    public static bool MayBeConfused(string name, string other) =>
        name.Length == other.Length && name.Zip(other).All(
            pair => !char.IsAscii(pair.First) || !char.IsAscii(pair.Second)
                || char.ToUpperInvariant(pair.First) == char.ToUpperInvariant(pair.Second));

    /// <summary>The call that runs the statements on its standard input, and ends at the first that fails.</summary>
    public static ToolCall Load(DatabaseShell shell) => Client(shell, "--binary-mode");

    /// <summary>The error with which the server has refused a statement. Null if the call failed otherwise.</summary>
    public static (int Code, string Text)? Refusal(ToolException error)
    {
        // The line reads: ERROR 1146 (42S02) at line 7: Table 'wiki.t' doesn't exist
        var line = error.Result.Messages.LastOrDefault(text => text.StartsWith("ERROR ", StringComparison.Ordinal));
        if (line?.Split(": ", 2) is not [var head, var cause] || !head.Contains(" at line ", StringComparison.Ordinal)
            || !int.TryParse(head.Split(' ')[1], out var code))
        {
            return null;
        }

        var isOfClient = code is >= 2000 and < 3000;
        return isOfClient ? null : (code, cause);
    }

    private static string Quote(string name) => $"`{name.Replace("`", "``", StringComparison.Ordinal)}`";

    private static ToolCall Client(DatabaseShell shell, params string[] options) =>
        shell.Script("the client", $"{Login}\n\"$client\" {Common} --batch \"$@\"", options);
}
