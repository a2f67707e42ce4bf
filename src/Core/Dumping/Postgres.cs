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

    private const string Psql = "psql --no-psqlrc --no-password --quiet --dbname=template1 --set=ON_ERROR_STOP=1 --set=VERBOSITY=terse";

    // No client may come back between being thrown out and the renaming. That also keeps it out of later dumps.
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

    private const string Reopen = """ALTER DATABASE :"name" ALLOW_CONNECTIONS true;""";

    private static readonly string[] SignsOfStart = ["Is the server running", "the database system is"];

    // The databases whose load has begun, each with the name under which the former one waits, if there was one.
    private readonly Dictionary<string, string?> _replaced = [];

    public override async Task DumpAsync(string folder, StepContext step, CancellationToken cancel)
    {
        await base.DumpAsync(folder, step, cancel);
        await (Dump.Databases.Count == 0 ? DumpRolesAsync(folder, step, cancel) : Task.CompletedTask);
    }

    public override async Task KeepAsync(IReadOnlyList<string> files, string folder, StepContext step, CancellationToken cancel)
    {
        await base.KeepAsync(files, folder, step, cancel);
        await (files.Any(IsOfRoles) ? DumpRolesAsync(folder, step, cancel) : Task.CompletedTask);
    }

    public override async Task LoadAsync(string file, StepContext step, CancellationToken cancel)
    {
        if (!IsOfRoles(file))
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

    /// <summary>By renaming. Whatever has kept one dump from loading, such as an extension, would stop the kept one too.</summary>
    public override async Task<bool> UndoAsync(string kept, StepContext step)
    {
        if (DatabaseOf(kept) is not { } database)
        {
            return await base.UndoAsync(kept, step);
        }

        if (_replaced.Remove(database, out var aside))
        {
            await RunAsync(Drop + (aside is null ? "" : $"""ALTER DATABASE :"aside" RENAME TO :"name"; {Reopen}"""), database, aside, step);
        }
        else if (File.Exists(kept))
        {
            await RunAsync(Reopen, database, aside: null, step);
        }

        return true;
    }

    public override async Task SettleAsync(StepContext step)
    {
        foreach (var aside in _replaced.Values.OfType<string>())
        {
            await step.FollowUpAsync($"drop the former database {aside}", () => RunAsync(Drop, aside, aside: null, step));
        }
    }

    protected override async Task<IReadOnlyList<string>> ListAsync(StepContext step, CancellationToken cancel)
    {
        const string Query = "SELECT datname FROM pg_database WHERE datallowconn AND NOT datistemplate ORDER BY 1";
        var names = await Scripts.AskAsync(Call("psql", $"""{Psql} -At0 --command="$1" """, Query), SignsOfStart, step, cancel);
        return names.Split('\0', StringSplitOptions.RemoveEmptyEntries);
    }

    // As an argument, a name with an equals sign would be taken for connection settings.
    protected override Task DumpAsync(string database, string file, StepContext step, CancellationToken cancel) => Scripts.SaveAsync(
        Call("pg_dump", "PGDATABASE=$1 pg_dump --no-password --create", database),
        file, "-- PostgreSQL database dump complete", step, cancel);

    protected override async Task LoadAsync(string database, string file, StepContext step, CancellationToken cancel)
    {
        var aside = (await ListAsync(step, cancel)).Contains(database) ? $"vbackup_replaced_{Guid.NewGuid().ToString()[..8]}" : null;

        // One that is closed to clients is not listed, and must not be taken for the work of this load.
        const string RequireFree = """CREATE DATABASE :"name" TEMPLATE template0; DROP DATABASE :"name";""";
        await RunAsync(aside is null ? RequireFree : SetAside, database, aside, step);
        _replaced[database] = aside;
        await Scripts.FeedAsync(Call("psql", $"{Psql} > /dev/null"), "", file, step, cancel);
    }

    private static bool IsOfRoles(string file) => Path.GetFileName(file) == RolesFile;

    [GeneratedRegex("^CREATE ROLE .*;$", RegexOptions.Multiline)]
    private static partial Regex RoleCreation();

    private Task DumpRolesAsync(string folder, StepContext step, CancellationToken cancel) => Scripts.SaveAsync(
        Call("pg_dumpall", "pg_dumpall --no-password --roles-only"),
        Path.Join(folder, RolesFile), "-- PostgreSQL database cluster dump complete", step, cancel);

    /// <summary>It takes no token: statements that are abandoned halfway would leave the databases' names unknown.</summary>
    private Task RunAsync(string statements, string name, string? aside, StepContext step) => Scripts.FeedAsync(
        Call("psql", $"""{Psql} --set="name=$1" --set="aside=$2" > /dev/null""", name, aside ?? ""),
        statements, file: null, step, CancellationToken.None);

    private ToolCall Call(string what, string script, params string[] arguments) => Scripts.Call(what, $"{Login}\n{script}", arguments);
}
