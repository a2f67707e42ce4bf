using System.Text.Json.Nodes;
using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Volumes;

public sealed class MigrateTests(Lab lab, TwoEngines engines) : EngineSandbox(lab, engines)
{
    private const string Migrate = $"migrate --to $FAR {Helper}";
    private const string Db = "shop_db_1", Web = "shop_web_1";

    private const string Project = """
        version: "2.4"
        services:
          db:
            image: shop:1
            command: [sh, -c, "trap 'exit 0' TERM; until [ ! -e /data/write ]; do echo x >> /data/log; sleep 0.02; done; sleep 9999 & wait"]
            environment: {PASSWORD: "pa$$ 'wörd\"", EMPTY: ""}
            volumes: [data:/data, /anonymous]
            restart: unless-stopped
            stop_grace_period: 7s
            healthcheck: {test: [CMD, sh, -c, ":"], interval: 1s, retries: 5}
            networks: {back: {aliases: [database], ipv4_address: 10.77.0.9}}
          web:
            image: shop:1
            command: [sh, -c, "trap 'exit 0' TERM; sleep 9999 & wait"]
            depends_on: [db]
            user: "70:71"
            hostname: web
            labels: {traefik.enable: "true"}
            ports: ["127.0.0.1:8080:80", "5353:53/udp"]
            volumes: [{type: volume, source: files, target: /files, read_only: true}]
            cap_drop: [NET_RAW]
            restart: on-failure:3
            networks: [default, back]
        volumes: {data: {labels: {kept: "yes"}}, files: {}}
        networks: {back: {internal: true, ipam: {config: [{subnet: 10.77.0.0/24}]}}}
        """;

    [Fact]
    public void A_running_project_moves_through_ssh_with_identical_data_and_settings()
    {
        StartProject();
        var (before, bystander) = (Near.StartedAt(Db), Near.Start("bystander"));

        Run($"{Migrate} --project shop").Exits(1, "missing", "--yes");
        Run($"{Migrate} --project shop --start --dry-run")
            .Succeeds("copy the image shop:1", "create the network shop_back", "copy the volume shop_data", $"create the container {Web}");
        Assert.Equal((before, ""), (Near.StartedAt(Db), Sh("far ps -aq; far volume ls -q; far images -q shop")));

        Run($"{Migrate} --project shop --yes").Succeeds("2 containers and 3 volumes", "copied and verified", $"{Db} down", "--start");
        Assert.Equal(["running", "running", "created", "created"], States());

        Sh("far run -d --name visitor --network none -v shop_data:/d:ro box sleep 9999");
        Run($"{Migrate} --project shop --yes --start").Fails("cannot be copied while visitor uses it");
        Sh($"far rm -f visitor; far update --restart always {Db}");
        Run($"{Migrate} --yes --start").Fails($"{Db} cannot be moved", "RestartPolicy");
        Sh($"far update --restart unless-stopped {Db}");

        // The far side must not write, so that the two can be compared.
        Sh($"cd {Near.MountPoint("shop_data")}; rm write; echo late > late; sleep 0.2");
        var result = Run($"{Migrate} --project shop --yes --start --json").Succeeds().Json["steps"][0];

        Assert.Equal("done", (string)result["outcome"]);
        Assert.InRange((long)result["bytes"], 1, 500_000);
        Assert.Equal(["exited", "exited", "running", "running"], States());
        Assert.Equal(("running", "healthy"), (Near.State(bystander), Far.Docker("inspect", "-f", "{{.State.Health.Status}}", Db)));
        Assert.True(DateTimeOffset.Parse(Far.StartedAt(Db)) < DateTimeOffset.Parse(Far.StartedAt(Web)));
        AssertSameOnBothSides();
        Assert.Contains("10.77.0.9", Far.Docker("exec", Web, "busybox", "nslookup", "-type=a", "database"));
        Assert.DoesNotContain("reating", Try($"cd shop; docker-compose -H {Far.Address} up -d").Succeeds().Text);

        Run($"{Migrate} --project shop --yes --start").Succeeds("runs there", "nothing to move");
        Assert.Equal(["exited", "exited", "running", "running"], States());
    }

    [Theory]
    [InlineData("--inplace", "running")]
    [InlineData("rc", "exited")]
    public void A_transfer_killed_midway_harms_nothing_and_resumes(string pass, string stateMeanwhile)
    {
        StartProject();
        Sh($"cd {Near.MountPoint("shop_data")}; rm write; sleep 0.2");
        Sh($"cd {Near.MountPoint("shop_files")}; for n in {{1..20}}; do head -c 2M /dev/urandom > $n; done");
        var tree = Tree(Near.MountPoint("shop_files"));
        StandIn("rsync", $$"""
            [[ $PWD = */shop_files/* && ( "$*" = *{{pass}}\ * || $3 = *{{pass}}* ) && ! -e $ROOT/go ]] || exec "$REAL" "$@"
            stall() { touch "$ROOT/reached"; sleep 600; }
            [[ {{pass}} = rc ]] && stall
            "$REAL" "$@" | { perl -e '$| = 1; print while ($n += sysread STDIN, $_, 65536) < 35e6'; stall; }
            """);

        using var run = Start($"{Migrate} --project shop --yes --start");
        Eventually.Holds(() => Exists("reached") || run.HasExited, () => run.Errors);
        Assert.False(run.HasExited, run.Errors);
        Assert.Equal(stateMeanwhile, Near.State(Db));
        run.Kill();

        AwaitRecovery();
        Assert.Equal(("running", "running", tree), (Near.State(Db), Near.State(Web), Tree(Near.MountPoint("shop_files"))));
        Eventually.Holds(() => Far.Docker("ps", "-aq") == "", () => Far.Docker("ps", "-a"));
        Sh("touch go");
        Assert.InRange((long)Run($"{Migrate} --project shop --yes --start --json").Succeeds().Json["steps"][0]["bytes"], 1, 25_000_000);
        Assert.Equal(["exited", "exited", "running", "running"], States());
        AssertSameOnBothSides();
    }

    [Fact]
    public void If_a_container_does_not_come_up_there_the_source_carries_on()
    {
        StartProject();
        Sh("far network create other; far run -d --name squatter --network other -p 127.0.0.1:8080:80 box sleep 9999");

        Run($"{Migrate} --project shop --yes --start").Fails($"{Web} does not start on the target, so the source carries on", "8080");

        Assert.Equal(["running", "running", "exited", "created"], States());
        Sh("far rm -f squatter");
        Run($"{Migrate} --project shop --yes --start").Fails("the volume shop_data has changed since the last copy", "--replace");
        Run($"{Migrate} --project shop --yes --start --replace").Succeeds();
        Assert.Equal(["exited", "exited", "running", "running"], States());
        Assert.Empty(UnfinishedOperations);
    }

    [Theory]
    [InlineData("running", "exited")]
    [InlineData("exited", "running")]
    public void After_a_kill_during_the_switch_the_containers_run_on_exactly_one_engine(string near, string far)
    {
        // The switch waits for the first one's health check: before it starts one that needs it, or else at the end.
        var first = Near.Start("first", options: ["--health-cmd", ":", "--health-interval", "1h"]);
        var second = Near.Start("second", options: near == "running" ? ["--volumes-from", first] : []);

        using var run = Start($"{Migrate} --yes --start");
        var awaited = near == "running" ? new[] { first } : [first, second];
        Eventually.Holds(() => run.HasExited || awaited.All(Far.Docker("ps").Contains), () => run.Errors);
        Assert.False(run.HasExited, run.Errors);
        run.Kill();

        AwaitRecovery();
        Assert.Equal([near, near, far], new[] { Near.State(first), Near.State(second), Far.State(first) });
        Assert.Equal(far == "running", Far.State(second) == "running");
    }

    [Theory]
    [InlineData("no", "has exited")]
    [InlineData("unless-stopped", "keeps exiting")]
    public void A_container_that_starts_there_and_then_exits_is_no_success_even_if_it_never_was_healthy(string policy, string trouble)
    {
        // What lies outside its volumes stays behind.
        string[] sick = ["--health-cmd", "exit 1", "--health-interval", "100ms", "--health-retries", "1"];
        var app = Near.Start("app", "sleep 1; [ -e /fine ] || exit 1", ["--restart", policy, .. sick]);
        Sh($"docker cp config.json {app}:/fine; docker restart {app}");
        Eventually.Holds(() => Near.Docker("ps").Contains("unhealthy"), () => Near.Docker("ps"));

        Run($"{Migrate} --yes --start").Fails($"{app} {trouble} on the target, so the source carries on");

        Assert.Equal(("running", "exited"), (Near.State(app), Far.State(app)));
    }

    [Fact]
    public void A_container_that_was_only_paused_has_to_be_healthy_there()
    {
        string[] check = ["--health-cmd", "[ ! -e /stall ] || sleep 999; [ -e /fine ]", "--health-interval", "100ms"];
        var app = Near.Start("app", options: check);
        Sh($"docker cp config.json {app}:/fine");
        Eventually.Holds(() => Near.Docker("ps").Contains("(healthy)"), () => Near.Docker("ps"));
        Sh($"docker cp config.json {app}:/stall; docker pause {app}; docker unpause {app}");

        Run($"{Migrate} --yes --start").Fails($"{app} is unhealthy on the target, so the source carries on");
    }

    [Fact]
    public void If_the_link_is_lost_during_the_switch_the_source_carries_on_and_recover_stops_the_other()
    {
        var app = Near.Start("app", options: ["--health-cmd", ":", "--health-interval", "1h"]);
        StandIn("ssh", """[ ! -e "$ROOT/down" ] || exit 255; echo $$ >> "$ROOT/clients"; exec "$REAL" -F "$ROOT/ssh_config" "$@" """);
        using var run = Start($"{Migrate} --yes --start");
        Eventually.Holds(() => run.HasExited || Far.Docker("ps").Contains(app), () => run.Errors);

        Try("touch down; kill $(cat clients)");

        run.Wait().Fails("vbackup recover");
        Assert.Equal(("running", "running"), (Near.State(app), Far.State(app)));
        Run($"migrate --to {Far.Address} --container {app} --yes --start").Fails($"both engines run {app}");
        Sh("rm down");
        Run("recover").Succeeds($"stopped {app} on the target");
        Assert.Equal(("running", "exited"), (Near.State(app), Far.State(app)));
        Assert.Empty(UnfinishedOperations);
    }

    [Fact]
    public void A_switch_of_everything_warns_of_what_keeps_running_on_the_source()
    {
        var (app, stuck) = (Near.Start("app"), Near.Start("stuck"));
        Sh($"far create --name {stuck} --network none box sh");

        var result = Run($"{Migrate} --yes --start --json").Succeeds().Json["steps"][0];

        Assert.Contains($"{stuck} keeps running on the source", $"{result["warnings"]}");
        Assert.Equal(("running", "running"), (Far.State(app), Near.State(stuck)));
    }

    [Fact]
    public void A_failure_leaves_no_empty_volumes_and_a_repeat_brings_them_and_refuses_a_twin_that_is_out_of_date()
    {
        Volume("first", "echo 1 > f");
        Volume("second", "echo 2 > f");
        Sh("docker create --name db --network none box sh");
        Sh("docker create --name app --network none --pid container:db -e A=1 -e B=2 box sh");
        StandIn("rsync", """[ "$1" = --version ] || [ -e "$ROOT/go" ] || exit 1; exec "$REAL" "$@" """);
        Run($"{Migrate} --yes").Fails("rsync");
        Assert.Equal("", Far.Docker("volume", "ls", "-q"));

        Sh("touch go");
        Run($"{Migrate} --yes").Succeeds("2 containers and 2 volumes");
        Assert.Equal("2\n", Read($"{Far.MountPoint("second")}/f"));

        Sh("docker rm app; docker create --name app --network none --pid container:db -e A=1 box sh");
        Run($"{Migrate} --yes --container app").Fails("differs in Env");
    }

    [Fact]
    public void An_empty_volume_stays_as_it_is_although_the_image_has_files_there()
    {
        Sh("docker create --name app --network none -v empty:/bin box sh");
        var folder = Volume("empty", "rm ./*; chown 55:55 .; chmod 700 .");

        Run($"{Migrate} --yes --start").Succeeds("app is stopped on the source, so it is not started");

        Assert.Equal(Everything(folder), Everything(Far.MountPoint("empty")));
    }

    [Fact]
    public void What_the_target_has_is_never_overwritten()
    {
        Volume("data", "echo mine > f");
        var theirs = Volume("data", "echo theirs > f", Far);
        Sh("tar -cC data . | far import -c 'LABEL test=1' - app:1; far create --name twin --network none -e A=2 box sh");
        Sh("docker create --name twin --network none -e A=1 box sh; docker commit -c 'LABEL test=1' twin app:1");
        Sh("docker run -d --name app --network none -v data:/d app:1 sh -c 'trap exit TERM; sleep 9999 & wait'");
        var (started, tagged) = (Near.StartedAt("app"), Far.Docker("images", "-q", "app:1"));

        Run($"{Migrate} --container twin --yes").Fails("twin cannot be moved", "Env");
        Run($"{Migrate} --container app --yes").Fails("the volume data has data", "--replace");
        Run($"migrate --from {Far.Address} --to $FAR --yes").Exits(1, "the same engine");
        Run($"{Migrate} --project none").Exits(1, "no project \"none\"");
        Assert.Equal((started, "theirs\n"), (Near.StartedAt("app"), Read($"{theirs}/f")));

        Run($"{Migrate} --container app --yes --replace").Succeeds("app:1 is another image");
        Assert.Equal((tagged, "mine\n"), (Far.Docker("images", "-q", "app:1"), Read($"{theirs}/f")));
        Assert.Equal(Near.Docker("inspect", "-f", "{{.Image}}", "app"), Far.Docker("inspect", "-f", "{{.Image}}", "app"));
    }

    [Fact]
    public void Bind_mounts_and_swarm_stacks_are_listed_and_a_missing_folder_stops_a_switch()
    {
        Sh("mkdir bound; docker volume create share -o type=none -o o=bind -o device=$PWD/data");
        var app = Near.Start("app", options: ["-v", $"{At("bound")}:/b", "-v", "share:/s"]);
        Sh("docker run -d --name sidecar --network container:$(docker ps -q --no-trunc) --entrypoint '' box sleep 9999");
        Sh("docker kill sidecar");
        Near.Start("task", options: ["-l", "com.docker.stack.namespace=media", "-l", "com.docker.swarm.task.id=1"]);
        var started = Near.StartedAt(app);

        // The engines share this machine's folders, and the running container keeps its mount.
        Sh("mv bound moved");
        Run($"{Migrate} --container {app} --yes --start").Fails(
            "part of the Swarm stack media", $"not moved: the bind mount {At("bound")} of {app}", "not moved: the data of the volume share",
            $"lacks {At("bound")}");
        Assert.Equal((started, ""), (Near.StartedAt(app), Far.Docker("ps", "-aq")));

        Sh("mv moved bound");
        Run($"{Migrate} --container {app} --yes --start").Succeeds("create the container sidecar");
        Assert.Equal(("running", "created"), (Far.State(app), Far.State("sidecar")));
        Assert.Equal(At("data"), Far.Docker("volume", "inspect", "-f", "{{.Options.device}}", "share"));
        Far.Docker("start", "sidecar");
    }

    [Fact]
    public void On_a_terminal_the_user_ticks_what_is_to_move()
    {
        Sh("docker create --name one --network none box sh; docker create --name two --network none box sh");
        Volume("loose", "echo x > f");
        using var terminal = new Terminal(Root, Variables, $"vbackup {Migrate}");

        terminal.Shows("What is to move?").Shows("volume loose").Press("Space", "Enter").Shows("Move? [y/N]").Press("y", "Enter")
            .Shows("exit code 0");

        Assert.Equal("two\nx", Sh($"far ps -a --format '{{{{.Names}}}}'; cat {Far.MountPoint("loose")}/f"));
    }

    private static JsonObject Only(JsonNode settings, params string[] keys) =>
        new(keys.Select(key => KeyValuePair.Create(key, settings[key]?.DeepClone())));

    private static string Settings(DockerDaemon engine, string name)
    {
        var found = JsonNode.Parse(engine.Docker("inspect", name))[0];
        var id = ((string)found["Id"])[..12];
        var settings = Only(found, "Image", "Config", "HostConfig", "Path", "Args");

        // The anonymous volume is among the binds now, and the mounts below show the outcome.
        settings["HostConfig"].AsObject().Remove("Binds");
        settings["Mounts"] = string.Join(
            ' ', found["Mounts"].AsArray().Select(mount => $"{Only(mount, "Name", "Destination", "RW")}").Order());
        foreach (var (network, endpoint) in found["NetworkSettings"]["Networks"].AsObject())
        {
            var aliases = endpoint["Aliases"].AsArray().Select(alias => $"{alias}").Where(alias => alias != id).Order();
            settings[network] = $"{endpoint["IPAMConfig"]} {string.Join(' ', aliases)}";
            settings[$"{network} itself"] = Only(
                JsonNode.Parse(engine.Docker("network", "inspect", network))[0], "Driver", "Internal", "IPAM", "Labels");
        }

        return settings.ToString().Replace(id, "ID").Replace("[]", "null");
    }

    private void StartProject()
    {
        Write("shop/docker-compose.yml", Project);
        Sh("docker create --name base --network none box sh");
        Sh("docker commit -c 'LABEL test=1' -c 'ENV FROM_IMAGE=1' base shop:1; docker rm base");
        Sh("cd shop; docker-compose up --no-start");
        MakeAwkwardTree(Near.MountPoint("shop_data"));
        Sh($"touch {Near.MountPoint("shop_data")}/write; head -c 2M /dev/urandom > {Near.MountPoint("shop_files")}/page");
        Sh($"cd shop; docker-compose start; docker exec {Db} sh -c 'echo kept > /anonymous/f'");
    }

    private string[] States() => [Near.State(Db), Near.State(Web), Far.State(Db), Far.State(Web)];

    private void AssertSameOnBothSides()
    {
        Assert.All([Db, Web], name => Assert.Equal(Settings(Near, name), Settings(Far, name)));
        Assert.Equal("kept", Far.Docker("exec", Db, "busybox", "cat", "/anonymous/f"));
        Assert.All(Near.Docker("volume", "ls", "-q").Split('\n'), volume =>
        {
            Assert.Equal(Everything(Near.MountPoint(volume)), Everything(Far.MountPoint(volume)));
            Assert.Equal(Near.Docker("volume", "inspect", "-f", "{{.Labels}}", volume),
                Far.Docker("volume", "inspect", "-f", "{{.Labels}}", volume));
        });
    }
}
