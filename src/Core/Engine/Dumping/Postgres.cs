using System.Text;
using System.Text.RegularExpressions;
using VBackup.Core.Contracts;
using VBackup.Core.Model.Sources;
using VBackup.Core.Tools;

namespace VBackup.Core.Engine.Dumping;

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

    // It goes by what the server has, because a statement may have worked although its answer was lost.
    private const string PutBack = $"""
        SELECT EXISTS (SELECT FROM pg_database WHERE datname = :'aside') AS is_aside \gset
        \if :is_aside
          {Drop}
          ALTER DATABASE :"aside" RENAME TO :"name";
        \endif
        ALTER DATABASE :"name" ALLOW_CONNECTIONS true;
        """;

    private static readonly string[] SignsOfStart = ["Is the server running", "the database system is"];

    private readonly string _asidePrefix = $"vbackup_replaced_{Guid.NewGuid().ToString()[..6]}_";

    // The databases whose load has begun, each with the name under which the former one waits, if there was one.
    private readonly Dictionary<string, string?> _replaced = [];

    public override string AdviceAfterDamage =>
        $"Each former database also waits there as {_asidePrefix}…, to be renamed back and given ALLOW_CONNECTIONS true, or dropped";

    protected override IReadOnlyList<string> UsualDataFolders => ["/var/lib/postgresql", "/bitnami/postgresql"];

    public override async Task DumpAsync(string folder, StepContext step, CancellationToken cancel)
    {
        await base.DumpAsync(folder, step, cancel);
        if (Dump.Databases.Count > 0)
        {
            return;
        }

        await DumpRolesAsync(folder, step, cancel);
        foreach (var closed in await NamesAsync("NOT datallowconn AND NOT datistemplate", step, cancel))
        {
            step.Warn($"the database {closed} in {Place} is closed to clients, and was not dumped");
        }
    }

    public override async Task KeepAsync(
        IReadOnlyList<string> files, string folder, TimeSpan timeToStart, StepContext step, CancellationToken cancel)
    {
        if ((await NamesAsync("NOT datallowconn", step, cancel)).Intersect(files.Select(DatabaseOf)).FirstOrDefault() is { } closed)
        {
            throw new BackupException(
                $"the database {closed} in {Place} is closed to clients, so no copy can be kept. "
                + $"Run: ALTER DATABASE \"{closed}\" ALLOW_CONNECTIONS true");
        }

        await base.KeepAsync(files, folder, timeToStart, step, cancel);
        if (files.Any(IsOfRoles))
        {
            await DumpRolesAsync(folder, step, cancel);
        }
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
        // The load may have failed because the server crashed.
        await ListAsync(step, CancellationToken.None);
        if (DatabaseOf(kept) is not { } database)
        {
            return await base.UndoAsync(kept, step);
        }

        if (_replaced.Remove(database, out var aside))
        {
            await RunAsync(aside is null ? Drop : PutBack, database, aside, step);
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

    protected override Task<IReadOnlyList<string>> ListAsync(StepContext step, CancellationToken cancel) =>
        NamesAsync("datallowconn AND NOT datistemplate", step, cancel);

    // As an argument, a name with an equals sign would be taken for connection settings.
    protected override Task DumpAsync(string database, string file, StepContext step, CancellationToken cancel) => Scripts.SaveAsync(
        Call("pg_dump", "PGDATABASE=$1 pg_dump --no-password --create", database),
        file, "-- PostgreSQL database dump complete", step, cancel);

    protected override async Task LoadAsync(string database, string file, StepContext step, CancellationToken cancel)
    {
        // The number tells them apart where the server cuts a long name short.
        var exists = (await NamesAsync("true", step, cancel)).Contains(database);
        var aside = _replaced[database] = exists ? $"{_asidePrefix}{_replaced.Count}_{database}" : null;
        if (exists)
        {
            await RunAsync(SetAside, database, aside, step);
        }

        await Scripts.FeedAsync(Call("psql", $"{Psql} > /dev/null"), "", file, step, cancel);
    }

    private static bool IsOfRoles(string file) => Path.GetFileName(file) == RolesFile;

    [GeneratedRegex("^CREATE ROLE .*;$", RegexOptions.Multiline)]
    private static partial Regex RoleCreation();

    private async Task<IReadOnlyList<string>> NamesAsync(string condition, StepContext step, CancellationToken cancel)
    {
        var call = Call("psql", $"""{Psql} -At0 --command="$1" """, $"SELECT datname FROM pg_database WHERE {condition} ORDER BY 1");
        return (await Scripts.AskAsync(call, SignsOfStart, step, cancel)).Split('\0', StringSplitOptions.RemoveEmptyEntries);
    }

    private Task DumpRolesAsync(string folder, StepContext step, CancellationToken cancel) => Scripts.SaveAsync(
        Call("pg_dumpall", "pg_dumpall --no-password --roles-only"),
        Path.Join(folder, RolesFile), "-- PostgreSQL database cluster dump complete", step, cancel);

    /// <summary>It takes no token: statements that are abandoned halfway would leave the databases' names unknown.</summary>
    private Task RunAsync(string statements, string name, string? aside, StepContext step) => Scripts.FeedAsync(
        Call("psql", $"""{Psql} --set="name=$1" --set="aside=$2" > /dev/null""", name, aside ?? ""),
        statements, file: null, step, CancellationToken.None);

    private ToolCall Call(string what, string script, params string[] arguments) => Scripts.Call(what, $"{Login}\n{script}", arguments);
}
