using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Docker;

public sealed class PostgresTests(Lab lab) : SqlServerContract(lab)
{
    protected override string Type => "postgres";

    protected override string Dumper => "pg_dump";

    [Fact]
    public void Roles_and_databases_with_odd_names_come_back_and_one_can_be_restored_alone()
    {
        StartShop();
        Sql("""CREATE ROLE "Clerk; $x" LOGIN; CREATE DATABASE "a=b/c 'd'" OWNER "Clerk; $x" """);
        Run("backup").Succeeds();
        Sql("""DROP DATABASE "a=b/c 'd'"; DROP ROLE "Clerk; $x"; DELETE FROM payments""");

        Run("restore -n db --yes --path postgres/database-shop.sql").Succeeds();
        Assert.Equal("1\n0", Sql("SELECT count(*) FROM payments; SELECT count(*) FROM pg_roles WHERE rolname LIKE 'Clerk%'"));
        Run("restore -n db --yes").Succeeds();

        Assert.Equal("Clerk; $x", Sql("SELECT pg_get_userbyid(datdba) FROM pg_database WHERE datname LIKE 'a=b/c _d_'"));
    }

    [Fact]
    public void An_owner_who_could_not_create_the_database_again_does_not_drop_it()
    {
        StartShop();
        Sql("""
            CREATE ROLE clerk LOGIN PASSWORD 'clerks-secret'; ALTER DATABASE shop OWNER TO clerk;
            ALTER TABLE orders OWNER TO clerk; ALTER TABLE payments OWNER TO clerk
            """);
        Variables["CLERK"] = "clerks-secret";
        DumpJob(new { type = "postgres", container = Server, database = "shop", user = "clerk", password = new { env = "CLERK" } });
        Run("backup").Succeeds();

        Run("restore -n db --yes").Fails("may not create databases");

        Assert.Equal("1", Sql("SELECT count(*) FROM orders"));
    }

    [Fact]
    public void A_load_that_could_never_work_leaves_the_database_as_it_was()
    {
        StartShop();
        Sql("""
            CREATE FUNCTION public.inner_one() RETURNS bool LANGUAGE plpgsql AS 'BEGIN RETURN true; END';
            CREATE FUNCTION public.outer_one() RETURNS bool LANGUAGE plpgsql AS 'BEGIN RETURN inner_one(); END';
            ALTER TABLE orders ADD CHECK (outer_one())
            """);
        Run("backup").Succeeds();
        Sql("INSERT INTO orders VALUES (7, 'after the backup')");

        Run("restore -n db --yes").Fails("inner_one() does not exist", "was put back");

        Assert.Equal("2", Sql("SELECT count(*) FROM orders"));
        Assert.Equal("postgres\nshop", Sql("SELECT datname FROM pg_database WHERE NOT datistemplate ORDER BY 1"));
    }

    [Fact]
    public void A_database_that_is_closed_to_clients_is_neither_passed_over_nor_replaced_in_silence()
    {
        StartShop();
        Run("backup").Succeeds();
        Sql("ALTER DATABASE shop ALLOW_CONNECTIONS false", database: null);

        Run("restore -n db --yes").Fails("ALTER DATABASE \"shop\" ALLOW_CONNECTIONS true");
        Run("backup --force").Succeeds("shop in", "is closed to clients, and was not dumped");
    }

    [Fact]
    public void A_written_job_restores_the_servers_files_and_loads_the_dump_only_on_request()
    {
        StartShop();
        Sh("rm volumes/db.json");
        Run("discover --write").Succeeds("holds a database (postgres)");
        Run($"backup -n {Server}").Succeeds();

        Run($"restore -n {Server} --dry-run").Succeeds("is not loaded, as load_on_restore says");
        Run($"restore -n {Server} --yes --path {Server}-dump").Succeeds($"-dump in {Server}");
    }

    [Fact]
    public void A_dump_of_some_databases_does_not_pass_for_one_of_the_server()
    {
        StartShop();
        DumpJob(new { type = "postgres", container = Server, database = "postgres" });

        Run("discover").Succeeds("is dumped only in part: postgres");
    }

    protected override string StartServer(string volume, string[] options)
    {
        var user = Sh($"chown postgres: {Engine.MountPoint(volume)}; id -u postgres");
        return Debian(
            "postgres",
            "[ -e $PGDATA ] || initdb -N -E UTF8 -U keeper -A scram-sha-256 --pwfile /secrets/password; exec postgres -F -h ''",
            [
                .. options, "-e", $"PATH=/front:{Directory.GetDirectories("/usr/lib/postgresql").Max()}/bin:/usr/bin",
                .. Words($"--user {user} --stop-signal INT --tmpfs /var/run/postgresql:uid={user}"),
                "-v", $"{volume}:/var/lib/postgresql",
                .. Words("-e PGDATA=/var/lib/postgresql/data -e POSTGRES_USER=keeper -e POSTGRES_PASSWORD_FILE=/secrets/password"),
            ]);
    }

    protected override string Client(string database) =>
        $"""docker exec -i -e "PGPASSWORD=$(cat secrets/password)" {Server} psql -Atq -v ON_ERROR_STOP=1 -U keeper """
        + (database ?? "postgres");
}
