using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Docker;

/// <summary>Discovery from Compose files alone. The sandbox has no engine.</summary>
public sealed class DiscoverFilesTests : Sandbox
{
    [Fact]
    public void Each_mount_is_sorted_with_its_reason()
    {
        Write("app/compose.yaml", """
            services:
              db:
                image: docker.io/library/postgres:17
                volumes: [rows:/var/lib/postgresql/data, ./init:/docker-entrypoint-initdb.d:ro]
              web:
                volumes:
                  - ./empty:/config
                  - ./absent:/uploads
                  - ./logs:/var/log/web
                  - ../data:/data
                  - ../data/sub:/movies
                  - ../home:/home
                  - ../lone.db:/app.db
                  - /state
                  - ${NOT_SET}/x:/x
                  - /var/run/docker.sock:/var/run/docker.sock
            volumes: { rows: }
            """);
        Sh("mkdir -p app/empty/sub app/init; touch app/init/schema.sql; echo rows > lone.db");
        Write("config.json", new { save_dir = "save", ignore_mounts = "./home" });

        var result = Run("discover . --json").Succeeds("only the files are read");

        Assert.Equal(
            [
                "app/init include is read by the service, as its config is",
                "data include holds data that the service writes",
                "data/sub include holds data that the service writes",
                "lone.db include holds data that the service writes",
                "app_rows include holds a database (postgres)",
                "app/absent review does not exist",
                "app/empty review is empty",
                "web:/state review is anonymous, and lost when its container is removed. Give it a name",
                "web:/x review depends on the variable NOT_SET, which is not set",
                "app/logs skip holds logs, by its name",
                "home skip is named in ignore_mounts",
                "/var/run/docker.sock skip belongs to the host's system",
            ],
            result.Json["mounts"].AsArray()
                .Select(mount => $"{mount["source"]} {mount["advice"]} {mount["reason"]}".Replace(Root + "/", "")));
        Run("discover app --fail-on-review").Exits(4, "NOT_SET");
    }

    [Fact]
    public void A_broken_file_is_named_with_its_line_and_the_rest_are_read_with_no_config()
    {
        Write("a/compose.yml", "services:\n  web:\n    image: x\n   volumes: [\n");
        Write("b/docker-compose.yaml", "include: [part/compose.yaml]\nvolumes: { kept: }");
        Write("b/part/compose.yaml", "services: { web: { volumes: [kept:/data] } }");
        Variables["VBACKUP_CONFIG"] = "";

        var result = Run("discover . --json").Fails($"{At("a/compose.yml")}:4: this is not valid YAML");

        Assert.Single(result.Json["errors"].AsArray());
        Assert.Equal("b_kept", (string)Assert.Single(result.Json["mounts"].AsArray())["source"]);
        Run("discover").Fails("cannot reach Docker", "name their folder");
        Run("discover nowhere").Exits(1, "is not a folder");
        Run("discover --wirte").Exits(1, "unknown option");
    }

    [Fact]
    public void A_written_job_is_valid_with_the_users_own_frames_and_odd_paths()
    {
        Write("it's \"here\"/compose.yaml", "name: odd\nservices: { web: { volumes: [../data:/data, \"./a\\nb:/new\"] } }");
        Write("timeframes.json", new { NIGHTLY = new { interval = "1d" } });
        Sh("rmdir volumes");
        Write("config.json", new { save_dir = "save", config_dir = "." });

        Run("discover . --write").Succeeds("odd.json");

        Run("validate --strict").Succeeds();
        Run("list").Succeeds("it's \"here\"", $"data: {At("data")}", "NIGHTLY");
    }
}
