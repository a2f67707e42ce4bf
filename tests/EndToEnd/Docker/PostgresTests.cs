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
