using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Docker;

public sealed class SqliteTests(Lab lab) : DockerSandbox(lab)
{
    [Theory]
    [InlineData("wal", false)]
    [InlineData("delete", false)]
    [InlineData("wal", true)]
    public void A_database_under_write_load_is_dumped_destroyed_and_restored_with_equal_rows(string journal, bool onlyAHelperReadsIt)
    {
        Sh($"""
            mkdir -p app/db; sqlite3 app/db/shop.db "PRAGMA journal_mode = {journal};
              CREATE TABLE orders (id INTEGER PRIMARY KEY, note); CREATE TABLE payments (id);
              CREATE TABLE ballast AS SELECT randomblob(4000) FROM generate_series(1, 3000)"
            chown -R 33:33 app; chmod 640 app/db/shop.db; echo kept > app/other
            """);
        var mount = At("app");
        if (onlyAHelperReadsIt)
        {
            Write("config.json", new { save_dir = "save", tmp_dir = "tmp", helper_image = ToolsImage.Name });
            mount = Engine.WithTools().Docker([.. Words($"volume create -o type=none -o o=bind -o device={mount} {Id}")]);
        }

        var app = Debian("app", """
            trap 'exit 0' TERM; n=0
            { echo .timeout 60000; echo 'PRAGMA synchronous = off;'; while [ ! -e /data/stop ]; do n=$((n + 1)); sleep 0.005
              echo "BEGIN; INSERT INTO orders VALUES ($n, 'größe $n'); INSERT INTO payments VALUES ($n); COMMIT;"
            done; } | sqlite3 -bail /data/db/shop.db & wait $!; : > /data/stopped; sleep 999 & wait
            """, "--user", "33", "-v", $"{mount}:/data");
        DumpJob(new { type = "sqlite", container = app, path = "/data/db/shop.db" });
        Eventually.Holds(() => Count() > 10, () => Logs(app));

        var (before, startedAt) = (Count(), Engine.StartedAt(app));
        Run("backup").Succeeds();
        Assert.Equal(startedAt, Engine.StartedAt(app));
        Write("app/stop", "");
        Eventually.Holds(() => Exists("app/stopped"), () => Logs(app));
        var orders = Sql("SELECT * FROM orders").Split('\n');
        Sh("echo ruined > app/db/shop.db; echo stale > app/db/shop.db-wal");
        Run("restore -n db --yes").Succeeds($"{app} down", "is kept in");

        Assert.Equal("33:33 640 kept", Sh("echo $(stat -c '%u:%g %a' app/db/shop.db) $(cat app/other)"));
        Assert.Equal("ruined\nstale", Sh("cat $(find . -path '*/old/db/shop.db*' | sort)"));
        Assert.InRange(Count(), before, orders.Length);
        Assert.Equal(orders[..Count()], Sql("SELECT * FROM orders").Split('\n'));
        Assert.Equal($"{Count()}\nok", Sql("SELECT count(*) FROM payments; PRAGMA integrity_check"));

        string Sql(string statements) => Sh($"sqlite3 app/db/shop.db '.timeout 60000' '{statements}'");

        int Count() => int.Parse(Sql("SELECT count(*) FROM orders"));
    }

    [Fact]
    public void A_file_of_the_host_needs_no_engine_and_is_restored_beside_its_folder()
    {
        Variables["DOCKER_HOST"] = $"unix://{At("no-docker.sock")}";
        Sh("sqlite3 data/app.db 'CREATE TABLE t AS SELECT 42'");
        DumpJob(new { type = "sqlite", path = "data/app.db" }, backup: Backup(config: new { exclude = "app.db*" }), source: "./data");
        Run("backup").Succeeds();
        Sh("rm -r data");

        Run("backup --force").Fails("there is no database at");
        Run("restore -n db --yes").Succeeds();

        Assert.Equal("42 one", Sh("echo $(sqlite3 data/app.db 'SELECT * FROM t') $(cat data/a.txt)"));
    }

    [Fact]
    public void A_container_that_writes_to_a_file_of_the_host_is_stopped_for_its_restore()
    {
        Sh("sqlite3 data/app.db 'PRAGMA journal_mode = wal; CREATE TABLE t AS SELECT 42'; chown -R 33:33 data");
        var app = Box("app", ":", "-v", $"{At("data")}:/data");
        DumpJob(new { type = "sqlite", path = "data/app.db" });
        Run("backup").Succeeds();
        Assert.Equal("", Sh("find data ! -uid 33"));

        Run("restore -n db --yes").Succeeds($"{app} down");
    }

    [Fact]
    public void A_container_cannot_lead_the_dump_to_a_file_of_the_host()
    {
        Sh("sqlite3 data/host.db 'CREATE TABLE t AS SELECT 42'");
        var app = Box(
            "app", $"ln -s {At("data")} /data/db; ln -s {At("data/host.db")} /data/app.db",
            "-v", $"{Volume("data")}:/data", "-v", $"{At("data")}:/host:ro");

        foreach (var (path, message) in new[]
        {
            ("/data/app.db", "symlink"), ("/data/db/host.db", "symlink"), ($"/data/../../../../../..{At("data/host.db")}", "in no volume"),
            ("/host/host.db", "can only read"),
        })
        {
            DumpJob(new { type = "sqlite", container = app, path });
            Run("backup").Fails(message);
        }

        Assert.Empty(Archives("save/db"));
    }
}
