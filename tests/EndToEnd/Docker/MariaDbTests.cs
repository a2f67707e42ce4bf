using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Docker;

public sealed class MariaDbTests(Lab lab) : SqlServerContract(lab)
{
    private string _credentials = "-e MARIADB_ROOT_PASSWORD_FILE=/secrets/password";

    protected override string Type => "mariadb";

    protected override string Dumper => "mariadb-dump";

    [Fact]
    public void Without_roots_password_the_applications_user_is_taken_and_routines_come_back()
    {
        _credentials = "-e MYSQL_RANDOM_ROOT_PASSWORD=1 -e MYSQL_USER=clerk -e MYSQL_PASSWORD=clerks-secret";
        StartShop();
        Sql("""
            CREATE USER clerk@localhost IDENTIFIED BY 'clerks-secret'; GRANT ALL ON shop.* TO clerk@localhost;
            CREATE DEFINER=clerk@localhost FUNCTION answer() RETURNS int RETURN 42;
            CREATE TABLE blobs (b blob); INSERT INTO blobs VALUES (x'00ff0d0a27')
            """);
        DumpJob(new { type = "mysql", container = Server });
        Run("backup").Succeeds();
        Sql("DROP FUNCTION answer; DROP TABLE blobs");

        Run("restore -n db --yes").Succeeds();

        Assert.Equal("42\t00FF0D0A27", Sql("SELECT answer(), hex(b) FROM blobs"));
    }

    protected override string StartServer(string volume, string[] options)
    {
        Write("secrets/init.sql", $"ALTER USER root@localhost IDENTIFIED BY '{Password.Replace("'", "''")}';\n");
        const string Small = "--user=root --datadir=/var/lib/mysql --innodb-log-file-size=4M --character-set-server=utf8mb4";
        return Debian(
            "mariadb",
            $"""
            [ -e /var/lib/mysql/mysql ] || mariadb-install-db {Small} --skip-test-db --force
            exec mariadbd {Small} --skip-networking --init-file=/secrets/init.sql
            """,
            [.. options, .. Words($"-e PATH=/front:/usr/bin:/usr/sbin --tmpfs /run/mysqld -v {volume}:/var/lib/mysql {_credentials}")]);
    }

    protected override string Client(string database) =>
        $"""docker exec -i -e "MYSQL_PWD=$(cat secrets/password)" {Server} mariadb -NB --default-character-set=utf8mb4 {database}""";
}
