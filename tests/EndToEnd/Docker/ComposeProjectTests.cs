using System.Text.Json.Nodes;
using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Docker;

/// <summary>Projects that real Compose starts, on an engine of their own, as discovery sees all that is on it.</summary>
public sealed class ComposeProjectTests : Sandbox, IClassFixture<DockerDaemon>
{
    private readonly DockerDaemon _docker;

    public ComposeProjectTests(DockerDaemon docker)
    {
        (_docker, Variables["DOCKER_HOST"]) = (docker, docker.Address);
        Write("stacks/shop/.env", "UPLOADS=./site/uploads\n");
        Write("stacks/shop/web.env", "GREETING=hello\n");
        Write("stacks/shop/docker-compose.yml", """
            x-box: &box
              image: box
              network_mode: none
              command: [sh, -c, "trap 'exit 0' TERM; sleep 9999 & wait"]
            services:
              db:
                <<: *box
                volumes: ["rows:/data", "scratch:/var/cache/db"]
              web:
                <<: *box
                build: ./image
                env_file: web.env
                depends_on: [db]
                volumes: ["${UPLOADS:-./wrong}:/uploads", "./site/web.conf:/web.conf:ro", "/etc/passwd:/host-users:ro"]
            volumes:
              rows:
              scratch:
            """);
        Sh("cd stacks/shop; mkdir -p image site/uploads; echo 'FROM box' > image/Dockerfile; echo conf > site/web.conf; chown 70:71 .");
        Write("stacks/shop/site/uploads/photo", "pixels");
    }

    [Fact]
    public void A_project_is_discovered_written_as_a_job_backed_up_destroyed_and_restored()
    {
        // discover would not put the store into a save_dir that lies in the config folder.
        Write("etc/config.json", new { config_dir = ".", save_dir = "../save", tmp_dir = "../tmp" });
        Sh("mkdir etc/volumes");
        Variables["VBACKUP_CONFIG"] = At("etc/config.json");
        Up();
        Sh("cd stacks/shop; mkdir scripts; echo A=1 > setup.env; echo start > scripts/run; ln -s scripts/run run; echo note > site/readme");
        MakeAwkwardTree(_docker.MountPoint("shop_rows"));
        var (files, rows, labels) = (Tree("stacks/shop"), Tree(_docker.MountPoint("shop_rows")), Labels());

        Run("status").Succeeds("no job covers 1 volume: shop_rows");
        Assert.Equal(
            [$"{At("stacks/shop/site/uploads")} include", $"{At("stacks/shop/site/web.conf")} include", "shop_rows include",
                "/etc/passwd skip", "shop_scratch skip"],
            Mounts().Select(mount => $"{mount["source"]} {mount["advice"]}"));
        Run("discover --write --fail-on-review").Succeeds($"wrote {At("etc/volumes/shop.json")}");
        Run("validate --strict").Succeeds();
        Assert.All(Mounts().Take(3), mount => Assert.Equal("shop", (string)Assert.Single(mount["covered_by"].AsArray())));
        Assert.DoesNotContain("no job covers", Run("status").Succeeds().Text);
        Assert.DoesNotContain("warning", Run("run").Succeeds("shop_db_1", "shop_web_1").Text);

        Assert.DoesNotContain("warn:", Run("run --force --dry-run").Succeeds("take volume shop_rows").Text);
        Sh("cd stacks/shop; docker-compose down -v");
        Run("run --force").Fails("volume shop_rows does not exist");
        Sh("rm -r stacks");
        Run("run --force").Fails("there is no Compose file");
        Sh("rm -r save/.module_data");
        Run("restore -n shop --dry-run").Succeeds("create and fill volume shop_rows", "lacks volume shop_scratch");
        Assert.Equal("", _docker.Docker("volume", "ls", "-q"));
        Run("restore -n shop --yes").Succeeds();

        Assert.Equal(files, Tree("stacks/shop"));
        Assert.Equal(rows, Tree(_docker.MountPoint("shop_rows")));
        Assert.Equal(labels, Labels());
        Sh("cd stacks/shop; docker-compose up -d");
        Assert.Equal("hello pixels", Sh("docker exec shop_web_1 sh -c 'echo $GREETING $(busybox cat /uploads/photo)'"));
        Assert.Equal("linked", Sh("docker exec shop_db_1 busybox cat /data/first"));
        Assert.Equal(_docker.Docker("inspect", "-f", "{{.Id}}", "box"), (string)Manifest()["services"][0]["image_id"]);

        string Labels() => _docker.Docker("volume", "inspect", "-f", "{{json .Labels}}", "shop_rows");
    }

    [Fact]
    public void A_restore_over_a_running_project_leaves_alone_what_the_backup_never_took()
    {
        Up();
        Sh("cd stacks/shop; mkdir notes; echo old > notes/todo; echo old > site/readme");
        MountSmallDisk("stacks/shop/disk", "1M");
        Write("stacks/shop/scripts/run", "kept");
        Sh("truncate -s 101MB stacks/shop/notes/large");
        ProjectJob("stacks/shop", source: "stacks/shop/scripts");
        Run("backup").Succeeds("shop/notes does not fit into the 100 MB", "shop/disk is another file system");
        Sh("cd stacks/shop; for f in notes/todo site/readme site/uploads/photo site/uploads/extra web.env; do echo NEW=1 > $f; done");
        Write("stacks/shop/site/web.conf", "newer");
        var reader = _docker.Start("reader", ":", "-v", $"{At("stacks/shop/site/web.conf")}:/web.conf:ro");

        Run("restore -n shop --yes").Succeeds("shop_web_1", "is kept in");

        Assert.Equal("conf", Sh($"docker exec {reader} busybox cat /web.conf"));
        Assert.Equal("NEW=1 old GREETING=hello pixels", Sh("cd stacks/shop; echo $(cat notes/todo site/readme web.env site/uploads/*)"));
        Assert.DoesNotContain("todo", Listing());
        Assert.Equal("running", _docker.State("shop_web_1"));
    }

    [Fact]
    public void Other_files_may_go_without_an_alarm_and_the_files_that_compose_names_may_not()
    {
        Sh("cd stacks/shop; truncate -s 60MB dump.sql; truncate -s 12MB image/layer site/uploads/video; mkdir old; touch old/{1..200}");
        ProjectJob(new { path = "stacks/shop", scopes = (string[])["config", "mounts"] });
        Run("backup").Succeeds();
        Assert.Contains("./files/dump.sql", Listing());

        Sh("cd stacks/shop; rm -r dump.sql old");
        Assert.DoesNotContain("warning", Run("backup --force").Succeeds().Text);

        // A new large file must not hide the loss.
        Sh("cd stacks/shop; truncate -s 60MB dump.sql; rm image/layer site/uploads/video");
        Run("backup --force").Succeeds("stacks/shop shrank", "site/uploads shrank");
    }

    [Fact]
    public void Services_and_scopes_select_what_is_taken_and_who_is_held()
    {
        Up();
        Write($"{_docker.MountPoint("shop_rows")}/row", "x");
        ProjectJob(new { path = "stacks/shop", services = "db", scopes = "volumes", leave_out = "scratch" });
        Assert.DoesNotContain("shop_web_1", Run("backup").Succeeds("shop_db_1 down").Text);
        Assert.Equal("./manifest/project.json ./volume-shop_rows/row", Listing());

        Sh("sed -i 's,build: ./image,build: .,' stacks/shop/docker-compose.yml");
        ProjectJob(new { path = "stacks/shop", scopes = "config" });
        Run("backup --force").Succeeds("volume-shop_rows is no longer among the sources", "kept beside the rotation");
        Assert.DoesNotContain(" down", Run("backup --force --accept-changes").Succeeds().Text);
        Assert.Equal("./files/.env ./files/docker-compose.yml ./files/image/Dockerfile ./files/web.env ./manifest/project.json", Listing());
        Run("restore -n shop --yes").Succeeds();
        Assert.Equal("pixels", Read("stacks/shop/site/uploads/photo"));

        ProjectJob(new { path = "stacks/shop", services = "wbe" });
        Run("backup --force").Fails("Did you mean \"web\"?");
    }

    [Fact]
    public void What_lies_outside_or_is_anonymous_is_listed_and_an_emptied_mount_fails()
    {
        Sh("ln -s ../../data/sub stacks/shop/linked");
        Write("stacks/shop/docker-compose.override.yml", "services: { web: { volumes: [../../data:/shared, ./linked:/linked, /state] } }");
        Up();
        ProjectJob("stacks/shop");

        Run("backup").Succeeds($"{At("data")} lies outside", "linked lies outside", "web:/state is an anonymous volume");
        Assert.Equal(
            ["/etc/passwd", At("data"), At("stacks/shop/linked"), "web:/state"],
            Manifest()["not_included"].AsArray().Select(gap => (string)gap["what"]).Order(StringComparer.Ordinal));

        ProjectJob(new { path = "stacks/shop", leave_out = "web:/state" }, source: "./data");
        Assert.DoesNotContain("warning", Run("backup --force --accept-changes").Succeeds().Text);
        Assert.Contains("./data/sub/b.txt", Listing());

        Sh("rm stacks/shop/site/uploads/photo");
        Run("backup --force").Fails("site/uploads holds no files, but it did before");
        Sh("rmdir stacks/shop/site/uploads");
        Run("backup --force").Fails("site/uploads does not exist");
    }

    [Fact]
    public void A_project_under_another_name_and_a_lone_container_get_jobs_and_no_file_is_overwritten()
    {
        Sh("cd stacks/shop; mv docker-compose.yml stack.yml; docker-compose -p store -f stack.yml up -d --no-build");
        var lone = _docker.Start("lone", ":", "-v", "notes:/data", "-v", $"{At("data")}:/config");
        Sh($"sqlite3 {_docker.MountPoint("notes")}/notes.db 'CREATE TABLE t (x)'");
        Sh("echo mine > volumes/store.json; docker volume create stray");

        Run("discover --write").Succeeds("a job or a file named store exists", "holds a database (sqlite)");
        Assert.Equal("mine\n", Read("volumes/store.json"));
        Sh("rm volumes/store.json");
        Run("discover --write --fail-on-review").Exits(4, "store.json");
        Run("run").Succeeds($"{lone} down", "store_web_1");
        Assert.Empty(Run("discover --write --json").Json["written"].AsArray());

        Job(lone, new { source_path = "notes", backup = Backup() });
        Run("discover").Succeeds("holds a database (sqlite) that is copied while it runs");
    }

    [Fact]
    public void A_written_job_takes_data_within_a_cache_and_behind_a_symlink_and_restores_it_on_a_new_machine()
    {
        Sh("cd stacks/shop; ln -s ../../data linked; mkdir -p cache/db; echo row > cache/db/row");
        Write("stacks/shop/docker-compose.override.yml", "services: { web: { volumes: [./linked:/l, ./cache:/cache, ./cache/db:/db] } }");
        Up();
        Run("discover --write").Succeeds();
        Run("run").Succeeds();
        Sh("cd stacks/shop; docker-compose down");
        Run("discover").Succeeds("is left out by the job shop");
        Sh("rm -r stacks data");

        Run("restore -n shop --yes").Succeeds();

        Assert.Equal("row\none", Sh("cd stacks/shop; cat cache/db/row linked/a.txt"));
    }

    [Fact]
    public void A_volume_that_binds_a_folder_comes_back_with_its_options()
    {
        Write("stacks/shop/docker-compose.override.yml", """
            volumes: { rows: { name: renamed, driver_opts: { type: none, o: bind, device: "${PWD}/rows" } } }
            """);
        Write("stacks/shop/rows/row", "x");
        Write("config.json", new { save_dir = "save", tmp_dir = "tmp", helper_image = ToolsImage.Name });
        _docker.WithTools();
        Up();
        ProjectJob("stacks/shop");
        Run("backup").Succeeds();
        Sh("cd stacks/shop; docker-compose down -v; cd ..; rm -r shop");

        Run("restore -n shop --yes").Succeeds();

        Up();
        Assert.Equal("x", Read("stacks/shop/rows/row"));
        Assert.Equal("x", Sh("docker exec shop_db_1 busybox cat /data/row"));
    }

    protected override void CleanUp() => Try("docker ps -aq | xargs -r docker rm -f; docker volume prune -f; docker volume rm renamed");

    private void Up() => Sh("cd stacks/shop; docker-compose up -d --no-build");

    private void ProjectJob(object project, string source = null) =>
        Write("volumes/shop.json", new { name = "shop", compose_project = project, source_path = source, backup = Backup() });

    private JsonArray Mounts() => Run("discover stacks --json").Succeeds().Json["mounts"].AsArray();

    private string Listing() => Sh("tar -tf save/shop/*.tar.zst | grep -v '/$' | LC_ALL=C sort | xargs");

    private JsonNode Manifest() => JsonNode.Parse(Sh("tar -xOf $(ls save/shop/*.tar.zst | head -1) ./manifest/project.json"));
}
