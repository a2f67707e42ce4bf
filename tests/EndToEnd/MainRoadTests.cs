using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd;

public sealed class MainRoadTests(Lab lab) : Sandbox
{
    [Fact]
    public void A_volume_is_backed_up_synced_reported_and_restored_after_everything_local_is_lost()
    {
        NeedsFreshProcesses = true;
        const string Key = "c0rrect $horse \"#ünï'";
        var volume = DockerDaemon.Unique("pgdata");
        var writer = "[ -e /d/table ] || { mkdir /d/wal; echo rows > /d/table; chown 999:999 /d/table; chmod 600 /d/table; }";
        var container = lab.Docker.Start("postgres", writer, "-v", $"{volume}:/d");
        var data = lab.Docker.MountPoint(volume);
        Eventually.Holds(() => Try($"stat -c %a {data}/table").Output == "600\n", () => "the container has not written");
        MakeAwkwardTree(data);
        var original = Tree(data);

        var client = DockerDaemon.Unique("host");
        Write("config.json", new { save_dir = "save", tmp_dir = "tmp", docker_host = lab.Docker.Address });
        Write("auth_data.json", new
        {
            nas = lab.Ssh.Login(),
            broker =
                new { host = "127.0.0.1", port = lab.Broker.Port, user = Broker.User, password = Broker.Password, client_name = client },
        });
        Write("reporting.json", new[] { new { type = "mqtt", auth_reference = "broker" } });
        Job("db", new
        {
            source_path = volume,
            setup = new { containers = new[] { container } },
            backup = new
            {
                type = "tar7zip",
                config = new { encryption_key = Key },
                timeframes = new[] { Frame("DAILY", 3), Frame("WEEKLY", 2) },
            },
            sync = new
            {
                type = "rsync-ssh",
                config = new { host_reference = "nas", path_prefix = At("remote"), dirname = "db" },
                controller = new { type = "ping", address = "127.0.0.1", port = lab.Ssh.Port },
                interval = new { frame = "DAILY" },
            },
        });
        StandIn(
            "tar",
            $$$"""docker -H {{{lab.Docker.Address}}} inspect -f '{{.State.Status}}' {{{container}}} >> "$ROOT/seen-by-tar"; exec "$REAL" "$@" """);
        using var witness = new Witness(lab.Broker, $"device/{client}/vbackup");

        Run("run --name db").Succeeds("db  backup  done     DAILY, WEEKLY", $"{container} down", "(staged)", "db  sync    done");

        Assert.Equal("running\n", Read("seen-by-tar"));
        Assert.Equal("running", lab.Docker.State(container));
        var archives = Archives("save/db");
        Assert.Collection(
            archives,
            name => Assert.Matches(@"^\d{4}-\d\d-\d\d_\d\d-\d\d-\d\d_DAILY_db_backup\.tar\.7z$", name),
            name => Assert.EndsWith("_WEEKLY_db_backup.tar.7z", name));
        Assert.Equal(Contents("save/db"), Contents("remote/db"));
        string[] reports =
        [
            "run", $"/version {Run("version --json").Json["version"]}", "/db/run starting", "/db/backup starting", "/db/backup done",
            "/db/sync starting", "/db/sync done", "/db/run done", "done",
        ];
        Assert.Equal(reports, witness.Take());

        var startedAt = lab.Docker.StartedAt(container);
        Run("run --name db").Succeeds("db  backup  skipped  not due until", "db  sync    skipped  not due until");
        Assert.Equal(["/db/backup skipped", "/db/sync skipped", "/db/run skipped", "done"], witness.Take()[2..]);
        Assert.Equal(startedAt, lab.Docker.StartedAt(container));

        Variables["KEY"] = Key;
        Try($"7z l -pwrong remote/db/{archives[0]}").Exits(2, "Wrong password");
        Sh($"""mkdir stock; LC_ALL=C.UTF-8 7z x -so -p"$KEY" remote/db/{archives[1]} | tar -x -C stock --numeric-owner --acls --xattrs""");
        Assert.Equal(original, Tree("stock"));

        Sh($"find {data} -mindepth 1 -delete; chown 0:0 {data}; rm -r save");
        Run("restore --name db --from sync --yes").Succeeds("db  restore  done");

        Assert.Equal(original, Tree(data));
        Assert.Equal("running", lab.Docker.State(container));
        Assert.NotEqual(startedAt, lab.Docker.StartedAt(container));
        Assert.Empty(Directory.GetFileSystemEntries(At("tmp")));
    }
}
