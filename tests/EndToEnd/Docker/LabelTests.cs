using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Docker;

public sealed class LabelTests : DockerSandbox
{
    public LabelTests(Lab lab)
        : base(lab)
    {
        Sh("rmdir volumes");
        Configure();
    }

    [Fact]
    public void A_labelled_container_is_backed_up_with_no_job_file_and_restored_after_it_is_gone()
    {
        Write("config.json", new { save_dir = "save", tmp_dir = "tmp", labels = true });
        var volume = Volume("data");
        MakeAwkwardTree(Engine.MountPoint(volume));
        var tree = Tree(Engine.MountPoint(volume));
        var app = Box("app", ":", Words($"-v {volume}:/data -l vbackup.enable=true -l vbackup.files.type=volume"));
        var job = $"{app}-files";

        Run("list").Succeeds($"{job} (labels)", "tar-zstd DAILY x7");
        Run("run --dry-run").Succeeds($"stop {app}");
        Assert.False(Exists("save"));
        Run("run").Succeeds($"{app} down");
        Run("run").Succeeds("not due");
        Sh($"docker rm -f {app}; docker volume rm {volume}");

        Run("run --force").Succeeds("its container, or its labels, are gone");
        Run("status").Succeeds(job);
        Run($"verify -n {job}").Succeeds();
        Run($"restore -n {job} --yes").Succeeds();
        Assert.Equal(tree, Tree(Engine.MountPoint(volume)));
    }

    [Fact]
    public void Labels_take_the_retention_and_the_schedule_of_their_storage_unless_they_set_their_own()
    {
        var config = new { encryption_key = "key" };
        Configure(new { @default = new { type = "restic", config, keep = new { weekly = 5 }, schedule = "15 2 * * *" } });
        var app = Labelled("usual.type=volume", "own.retention=3", "own.schedule=0 4 * * *");

        Run($"run --dry-run -n {app}-usual").Succeeds("--group-by= --keep-weekly=5\n");
        Run($"run --dry-run -n {app}-own").Succeeds("--group-by= --keep-daily=3\n");
        Run("status").Succeeds("02:15", "04:00");

        Configure(new { @default = new { type = "restic", config } });
        Run($"run --dry-run -n {app}-usual").Succeeds("--group-by= --keep-daily=7\n");

        Configure(new { @default = new { type = "restic", config = Merge(config, new { disable_prune = true }) } });
        Assert.DoesNotContain("--keep-", Run($"run --dry-run -n {app}-usual").Succeeds("would run").Output);
    }

    [Fact]
    public void Labels_set_storage_retention_mode_hooks_and_dumps()
    {
        Configure(new
        {
            disk = new
            {
                path = "disk",
                type = "tar7zip",
                sync = new { type = "local", config = new { path = "remote/{job}" }, interval = new { frame = "HOURLY" } },
            },
        });
        Sh("mkdir remote");
        var app = Labelled(
            "f.storage=disk", "f.retention=2", "f.mode=pause", "f.schedule=0 4 * * *", "f.exec-before=echo dumped > /data/hook",
            "f.exec-after=busybox rm /data/hook", "d.type=command", "d.command=echo rows");
        var startedAt = Engine.StartedAt(app);

        Enumerable.Range(0, 3).ToList().ForEach(_ => Run("run --force").Succeeds());

        Assert.Equal(startedAt, Engine.StartedAt(app));
        Assert.Equal(2, Archives($"disk/{app}-f").Count(name => name.EndsWith(".7z")));
        Assert.Equal(Archives($"disk/{app}-f"), Archives($"remote/{app}-f"));
        Run($"status -n {app}-f").Succeeds("04:00");
        Run($"restore -n {app}-f --from sync --yes --restore-to out").Succeeds();
        Assert.Equal("dumped\n", Read($"out/{Id}-data/hook"));
        Assert.False(Exists($"{Engine.MountPoint($"{Id}-data")}/hook"));
        Assert.Equal("rows", Sh($"tar -xOf $(ls save/{app}-d/*.tar.zst | head -1) ./command/dump"));
    }

    [Fact]
    public void Labels_run_nothing_on_the_host_name_no_host_path_and_carry_no_destination()
    {
        Sh("sqlite3 data/host.db 'CREATE TABLE t AS SELECT 42'");
        var app = Labelled(
            $"f.before=touch {At("ran")}", $"a.exec-before=echo > {At("ran")} || :", $"a.source-path={At("data")}", $"a.path={At("data")}",
            $"a.backup-path={At("elsewhere")}", $"b.storage={At("elsewhere")}", "c.type=sqlite", $"c.path={At("data/host.db")}",
            "d.type=command", $"d.command=busybox cat {At("data/a.txt")}", "g.container=other", "e/$(x).type=volume");

        var run = Run("run").Fails(
            "unknown label \"before\"", "unknown label \"container\"", "is not among the storages", "lies in no volume", "No such file");

        Assert.False(Exists("ran") || Exists("elsewhere"), run.Text);
        Assert.Equal($"{app}-a\n{app}-e___x_", Sh("cd save; dirname */*.tar.zst"));
        Assert.Equal($"./{Id}-data/\n./{Id}-data/file", Sh($"tar -tf save/{app}-a/*.tar.zst"));
    }

    [Fact]
    public void A_job_file_wins_and_broken_labels_or_a_missing_engine_fail_only_their_own_jobs()
    {
        var app = Labelled("a.type=volume", "b.type=postgress", "c.retention=0", "d.schedule=often", "e.encrypt=true");
        Job($"{app}-a", new { backup = Backup() });

        Run("run").Fails(
            "they are ignored", "Did you mean \"postgres\"?", "retention must be", $"the labels {Id}.d.* of {app}: schedule",
            "unknown label \"encrypt\": it would not encrypt anything");
        Assert.Equal("one", Sh($"tar -xOf save/{app}-a/*.tar.zst ./a.txt"));

        Variables["DOCKER_HOST"] = $"unix://{At("no-docker.sock")}";
        Run("run --force").Fails("cannot read the containers' labels", "done");
    }

    [Fact]
    public void Folders_that_labels_do_not_cover_are_named_and_a_container_that_is_not_enabled_has_no_job()
    {
        Box("off", ":", Words($"-v {Volume("off")}:/data -l {Id}.enable=false -l {Id}.a.type=volume"));
        var typo = Box("typo", ":", "-l", $"{Id}.enabled=true");
        var app = Box("app", ":", Words($"-v /state -v {At("data")}:/data -l {Id}.enable=true"));

        var list = Run("list --json").Succeeds($"labels cover only volumes, and not {At("data")}", $"{typo}: they are ignored");

        var job = Assert.Single(list.Json["jobs"].AsArray());
        Assert.Equal($"{app}-data _state", $"{job["name"]} {job["sources"][0]["name"]}");
    }

    [Fact]
    public void The_service_notices_a_new_container_and_takes_triggers_for_it()
    {
        using var broker = new Broker();
        Write("service.json", new { mqtt = new { auth = new { host = "127.0.0.1", port = broker.Port, client_name = "pi" } } });
        using var service = Start("serve");
        service.Says("is ready");

        var app = Labelled("a.type=volume");
        using var wire = new Wire(broker.Port);
        wire.AwaitJson($"device/pi/vbackup/{app}-a/state", _ => true);
        wire.Send("device/pi/vbackup/status/desired", new { operation = "backup", name = $"{app}-a" });

        service.Says($"{app} down");
        Assert.Single(Archives($"save/{app}-a"));
    }

    private void Configure(object storages = null) =>
        Write("config.json", new { save_dir = "save", tmp_dir = "tmp", labels = new { prefix = Id }, storages });

    private string Labelled(params string[] labels) => Box(
        "app", "echo x > /data/file",
        ["-v", $"{Volume("data")}:/data", .. labels.Append("enable=true").SelectMany(label => new[] { "-l", $"{Id}.{label}" })]);
}
