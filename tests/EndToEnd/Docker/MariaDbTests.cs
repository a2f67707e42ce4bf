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

    [Fact]
    public void Databases_that_refer_to_each_other_are_restored_on_an_empty_server_and_put_back_after_a_failure()
    {
        const string Views = "SELECT * FROM blog.a, blog.v, wiki.w";
        StartShop();
        Sql("""
            CREATE DATABASE blog; CREATE DATABASE wiki; CREATE TABLE wiki.t AS SELECT 1 x; CREATE SEQUENCE wiki.s;
            CREATE TABLE blog.p (y int, id int DEFAULT nextval(wiki.s)); INSERT INTO blog.p (y) VALUES (2);
            CREATE FUNCTION wiki.f() RETURNS text CHARSET utf8mb4 RETURN 'größe';
            CREATE VIEW blog.v AS SELECT x FROM wiki.t; CREATE VIEW blog.a AS SELECT x FROM blog.v WITH CHECK OPTION;
            CREATE VIEW wiki.w AS SELECT y, wiki.f() AS `ü` FROM blog.p
            """);
        Run("backup").Succeeds();
        Sql("DROP DATABASE blog; DROP DATABASE wiki");

        Run("restore -n db --yes").Succeeds();
        Assert.Equal("1\t1\t2\tgröße", Sql(Views));

        Sql("UPDATE wiki.t SET x = 5");
        Write("front/mariadb", """
            #!/bin/sh
            case "$*" in *--binary-mode*) ;; *) exec /usr/bin/mariadb "$@";; esac
            sed '/^INSERT INTO `t`/{n;s/^(1);$/NONSENSE;/}' | /usr/bin/mariadb "$@"
            """);
        Sh("chmod 755 front/mariadb");
        Run("restore -n db --yes").Fails("NONSENSE", "was put back");
        Assert.Equal("5\t5\t2\tgröße", Sql(Views));
    }

    [Fact]
    public void A_view_that_cannot_be_dumped_or_created_is_named_and_costs_no_table()
    {
        StartShop();
        Sql("""
            CREATE DATABASE wiki; CREATE TABLE wiki.t (x int); CREATE VIEW foreign_view AS SELECT x FROM wiki.t;
            CREATE TABLE gone (a int); CREATE VIEW `broken ü` AS SELECT a FROM gone; DROP TABLE gone;
            CREATE VIEW sound AS SELECT id FROM orders
            """);
        DumpJob(new { type = Type, container = Server, database = "shop" });

        Run("backup").Succeeds("the view shop.broken ü uses something that is gone");
        Run("restore -n db --restore-to out --yes").Succeeds();
        Assert.Contains("-- Broken view: CREATE VIEW `broken ü` AS select", Sh("cat $(find out -name '*.sql')"));

        Sql("DROP DATABASE wiki; DELETE FROM orders");
        var restore = Run("restore -n db --yes").Fails("refused the view shop.foreign_view: Table 'wiki.t' doesn't exist");
        Assert.DoesNotContain("only as a comment", restore.Text);
        Assert.Equal("1", Sql("SELECT * FROM sound"));
    }

    [Fact]
    public void A_broken_view_costs_no_table_or_view_of_a_similar_name()
    {
        StartShop();
        Sql("""
            CREATE TABLE gone (a int); CREATE VIEW Orders AS SELECT a FROM gone; CREATE VIEW ORDERS AS SELECT id FROM orders;
            CREATE VIEW `é` AS SELECT a FROM gone; CREATE TABLE `©` AS SELECT 2 x;
            CREATE VIEW `a,b.``c` AS SELECT a FROM gone; CREATE TABLE a AS SELECT 3 x; DROP TABLE gone;
            CREATE DATABASE Shop; CREATE TABLE Shop.Orders AS SELECT 4 x;
            CREATE TABLE gone (a int); CREATE VIEW Shop.a AS SELECT a FROM gone; DROP TABLE gone
            """);

        Run("backup").Succeeds("the view shop.Orders uses something that is gone", "the view Shop.a uses");
        Run("restore -n db --yes").Succeeds();
        Assert.Equal("1\t1\t2\t3\t4", Sql("SELECT o.id, v.id, c.x, a.x, s.x FROM orders o, ORDERS v, `©` c, a, Shop.Orders s"));

        Sql("CREATE TABLE gone (a int); CREATE VIEW A AS SELECT a FROM gone; DROP TABLE gone");
        Write("front/mariadb-dump", """
            #!/bin/sh
            case "$*" in *--force*) echo "mariadb-dump: Error 1194: Table 'a' is marked as crashed" >&2;; esac
            exec /usr/bin/mariadb-dump "$@"
            """);
        Sh("chmod 755 front/mariadb-dump");
        Run("backup --force").Fails("Table 'a' is marked as crashed");
    }

    [Fact]
    public void Root_needs_no_password_at_the_socket_but_is_never_replaced_by_a_user_who_sees_less()
    {
        // The accounts are as linuxserver's image makes them.
        _credentials = "-e FILE__MYSQL_ROOT_PASSWORD=/secrets/password -e MYSQL_USER=clerk -e MYSQL_PASSWORD=clerks-secret";
        StartShop();
        Sql("CREATE USER clerk IDENTIFIED BY 'clerks-secret'; GRANT ALL ON shop.* TO clerk; CREATE DATABASE wiki");
        Run("backup").Succeeds();
        Sql("CREATE USER root IDENTIFIED BY 'network'; DROP DATABASE wiki; ALTER USER root@localhost IDENTIFIED BY ''");

        Run("restore -n db --yes").Succeeds();
        Run("backup --force").Succeeds();

        Sh($"docker exec {Server} mariadb wiki -e \"ALTER USER root@localhost IDENTIFIED BY 'changed'\"");
        Run("backup --force").Fails("Access denied for user 'root'@'localhost' (using password: YES)");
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
