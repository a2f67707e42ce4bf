using System.Text;
using System.Text.RegularExpressions;
using VBackup.Core.Contracts;
using VBackup.Core.Jobs;
using VBackup.Core.Tools;

namespace VBackup.Core.Dumping;

internal sealed partial class Postgres(Dump dump, DumpScripts scripts) : SqlServer(dump, scripts)
{
    // It sorts before the databases, whose owners it creates.
    private const string RolesFile = "all-roles.sql";

    private const string Login = """
        PGUSER=$(first VBACKUP_USER POSTGRES_USER POSTGRESQL_USERNAME POSTGRESQL_USER PGUSER) || exit
        PGPASSWORD=$(first VBACKUP_PASSWORD POSTGRES_PASSWORD POSTGRESQL_PASSWORD PGPASSWORD) || exit
        export PGUSER="${PGUSER:-postgres}" PGPASSWORD
        """;

    private const string Psql = "psql --no-psqlrc --no-password --quiet --dbname=template1 --set=ON_ERROR_STOP=1";

    // An owner may drop a database without being allowed to create it again.
    private const string Drop = """
        DO $$ BEGIN
          IF NOT (SELECT rolsuper OR rolcreatedb FROM pg_roles WHERE rolname = current_user) THEN
            RAISE EXCEPTION 'the user % may not create databases', current_user;
          END IF;
        END $$;
        SELECT format('DROP DATABASE IF EXISTS %I %s', :'name',
          CASE WHEN current_setting('server_version_num')::int >= 130000 THEN 'WITH (FORCE)' END) \gexec

        """;

    private static readonly string[] SignsOfStart = ["Is the server running", "the database system is"];

    public override async Task<IReadOnlyList<string>> ListAsync(StepContext step, CancellationToken cancel)
    {
        const string Query = "SELECT datname FROM pg_database WHERE datallowconn AND NOT datistemplate ORDER BY 1";
        var names = await Scripts.AskAsync(Call("psql", $"""{Psql} -At0 --command="$1" """, Query), SignsOfStart, step, cancel);
        return names.Split('\0', StringSplitOptions.RemoveEmptyEntries);
    }

    public override async Task DumpAsync(string folder, StepContext step, CancellationToken cancel)
    {
        await base.DumpAsync(folder, step, cancel);
        if (Dump.Databases.Count == 0)
        {
            var call = Call("pg_dumpall", "pg_dumpall --no-password --roles-only");
            await Scripts.SaveAsync(call, Path.Join(folder, RolesFile), "-- PostgreSQL database cluster dump complete", step, cancel);
        }
    }

    public override async Task LoadAsync(string file, StepContext step, CancellationToken cancel)
    {
        if (Path.GetFileName(file) != RolesFile)
        {
            await base.LoadAsync(file, step, cancel);
            return;
        }

        // Some roles exist on any server. Every other error has to end the load.
        var roles = RoleCreation().Replace(
            await File.ReadAllTextAsync(file, Encoding.Latin1, cancel),
            creation => $"DO $role$ BEGIN {creation.Value} EXCEPTION WHEN duplicate_object THEN NULL; END $role$;");
        await Scripts.FeedAsync(Call("psql", Psql), roles, file: null, step, cancel);
    }

    // As an argument, a name with an equals sign would be taken for connection settings.
    protected override Task DumpAsync(string database, string file, StepContext step, CancellationToken cancel) => Scripts.SaveAsync(
        Call("pg_dump", "PGDATABASE=$1 pg_dump --no-password --create", database),
        file, "-- PostgreSQL database dump complete", step, cancel);

    protected override Task LoadAsync(string database, string file, StepContext step, CancellationToken cancel) =>
        Scripts.FeedAsync(Call("psql", $"""{Psql} --set="name=$1" > /dev/null""", database), Drop, file, step, cancel);

    [GeneratedRegex("^CREATE ROLE .*;$", RegexOptions.Multiline)]
    private static partial Regex RoleCreation();

    private ToolCall Call(string what, string script, params string[] arguments) => Scripts.Call(what, $"{Login}\n{script}", arguments);
}
