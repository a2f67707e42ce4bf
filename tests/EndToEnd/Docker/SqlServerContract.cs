using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Docker;

/// <summary>What holds for each real SQL server. Its password is in a file that its environment names.</summary>
public abstract class SqlServerContract(Lab lab) : DockerSandbox(lab)
{
    protected const string Password = "pa ss'\"$x#ü";

    private const string Rows = "SELECT id, note FROM orders ORDER BY id; SELECT id FROM payments ORDER BY id";

    protected abstract string Type { get; }

    protected abstract string Dumper { get; }

    protected string Server { get; private set; }

    [Fact]
    public void A_database_under_write_load_is_dumped_dropped_and_restored_with_equal_rows()
    {
        StartShop();
        var startedAt = Engine.StartedAt(Server);
        Write("load.sh", $$"""
            for ((n = 1000; ; n++)); do
              echo "BEGIN; INSERT INTO orders VALUES ($n, 'größe $n'); INSERT INTO payments VALUES ($n); COMMIT;"; sleep 0.002
              [ ! -e stop ] || break
            done | {{Client("shop")}}
            """);
        using var load = new Child(["bash", "load.sh"], Root, Variables);
        Eventually.Holds(() => Count("orders") > 20, () => load.Errors);

        var before = Count("orders");
        var backup = Run("backup -v").Succeeds();
        Eventually.Holds(() => Count("orders") > before + 50, () => load.Errors);
        Write("stop", "");
        load.Wait().Succeeds();
        var (orders, payments) = (Sql("SELECT id, note FROM orders ORDER BY id").Split('\n'), Sql("SELECT id FROM payments ORDER BY id"));
        Sql("DROP DATABASE shop", database: null);
        Run("restore -n db --yes").Succeeds($"-> {Type} in {Server}");

        var restored = Count("orders");
        Assert.InRange(restored, before, orders.Length);
        Assert.Equal(string.Join('\n', [.. orders[..restored], .. payments.Split('\n')[..restored]]), Sql(Rows));
        Assert.Equal(startedAt, Engine.StartedAt(Server));
        Assert.DoesNotContain("pa ss", backup.Text);
        Assert.False(Exists("save/.module_data/db/made"));
    }

    [Fact]
    public void A_restore_drops_newer_tables_holds_the_application_and_keeps_what_it_replaced()
    {
        StartShop();
        var app = Box("app");
        DumpJob(new { type = Type, container = Server }, setup: new { containers = app });
        var (startedAt, rows) = (Engine.StartedAt(app), Sql(Rows));
        Run("backup").Succeeds();
        Assert.Equal(startedAt, Engine.StartedAt(app));
        Sql("CREATE TABLE newer (id int REFERENCES orders(id)); INSERT INTO orders VALUES (7, 'after the backup')");

        Run("restore -n db").Exits(1, "--yes");
        Run("restore -n db --dry-run").Succeeds($"into {Server}", $"stop {app}");
        Assert.NotEqual(rows, Sql(Rows));
        Run("restore -n db --yes").Succeeds($"{app} down", "is kept in");

        Assert.Equal(rows, Sql(Rows));
        Assert.Matches("newer. (does not|doesn't) exist", Try($"echo 'SELECT * FROM newer;' | {Client("shop")}").Errors);
        Assert.Contains("after the backup", Sh("cat save/.module_data/db/replaced/*/database-shop.sql"));
        Assert.Equal("running", Engine.State(app));
    }

    [Fact]
    public void One_database_that_is_gone_does_not_cost_the_copy_of_another_and_one_that_cannot_be_copied_is_not_replaced()
    {
        StartShop();
        Sql("CREATE DATABASE gone", database: null);
        DumpJob(new { type = Type, container = Server, databases = Words("gone shop") });
        Run("backup").Succeeds();
        Sql("DROP DATABASE gone; INSERT INTO orders VALUES (7, 'after the backup')");

        Write($"front/{Dumper}", "#!/bin/sh\nexit 1\n");
        Sh($"chmod 755 front/{Dumper}");
        Run("restore -n db --yes").Fails("cannot be dumped, so it was not replaced");
        Sh($"rm front/{Dumper}");
        Run("restore -n db --yes").Succeeds();

        Assert.Contains("after the backup", Sh("cat save/.module_data/db/replaced/*/*"));
        Assert.Equal("1", Sql("SELECT 1", "gone"));
    }

    [Fact]
    public void A_dump_that_is_refused_or_cut_off_fails_and_stores_nothing()
    {
        StartShop();
        DumpJob(new { type = Type, container = Server, password = "not-the-password" });
        Assert.DoesNotContain("not-the-password", Run("backup -v").Fails($"the dump \"{Type}\" failed").Text);

        DumpJob(new { type = Type, container = Server, database = "absent" });
        Run("backup").Fails("absent");

        DumpJob(new { type = Type, container = Server });
        Write($"front/{Dumper}", $"#!/bin/sh\nPATH=${{PATH#*:}} {Dumper} \"$@\" | head -c 900\n");
        Sh($"chmod 755 front/{Dumper}");
        Run("backup").Fails("its output is cut off");

        Engine.Docker("kill", Server);
        Run("backup").Fails($"{Server} is stopped");
        Assert.Empty(Archives("save/db"));
        Assert.False(Exists("save/.module_data/db/made"));
    }

    [Fact]
    public void A_load_that_fails_midway_puts_back_what_was_there()
    {
        StartShop();
        Write($"front/{Dumper}", $$"""
            #!/bin/sh
            PATH=${PATH#*:} {{Dumper}} "$@" | sed 's/^CREATE TABLE .*payments/CREATE NONSENSE/'
            """);
        Sh($"chmod 755 front/{Dumper}");
        Run("backup").Succeeds();
        Sh($"rm front/{Dumper}");
        Sql("INSERT INTO orders VALUES (7, 'after the backup')");
        var rows = Sql(Rows);

        Run("restore -n db --yes").Fails("NONSENSE", "was put back");

        Assert.Equal(rows, Sql(Rows));
    }

    [Fact]
    public void A_server_whose_own_files_are_restored_too_is_started_before_its_dump_is_loaded()
    {
        StartShop();
        var rows = Sql(Rows);
        DumpJob(new { type = Type, container = Server }, setup: new { containers = "auto" }, source: $"{Id}-data");
        Run("backup").Succeeds($"{Server} down");

        // The server is still starting.
        Run("backup --force").Succeeds();
        AwaitServer();
        Sql("DELETE FROM payments");
        Run("restore -n db --yes").Succeeds($"volume {Id}-data, {Type} in {Server}");

        Assert.Equal(rows, Sql(Rows));
    }

    /// <summary>Its programs are looked for in <c>front/</c> first.</summary>
    protected abstract string StartServer(string volume, string[] options);

    /// <summary>A command that takes SQL on its standard input.</summary>
    protected abstract string Client(string database);

    protected string Sql(string statements, string database = "shop")
    {
        Write("statements.sql", statements + ";");
        return Sh($"{Client(database)} < statements.sql");
    }

    protected void StartShop()
    {
        Write("secrets/password", Password + "\n");
        Sh("mkdir front");
        Server = StartServer(Volume("data"), ["-v", $"{At("secrets")}:/secrets:ro", "-v", $"{At("front")}:/front:ro"]);
        AwaitServer();
        Sql("CREATE DATABASE shop", database: null);
        Sql("""
            CREATE TABLE orders (id int PRIMARY KEY, note text); CREATE TABLE payments (id int);
            INSERT INTO orders VALUES (1, 'it''s "quoted"'); INSERT INTO payments VALUES (1)
            """);
        DumpJob(new { type = Type, container = Server });
    }

    private void AwaitServer()
    {
        Await($"echo 'SELECT 1;' | {Client(null)}", Server);
        Assert.True(Engine.State(Server) == "running", Logs(Server));
    }

    private int Count(string table) => int.Parse(Sql($"SELECT count(*) FROM {table}"));
}
