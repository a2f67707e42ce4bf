using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Docker;

public sealed class RemoteRepositoryJobTests(Lab lab) : DockerSandbox(lab)
{
    private readonly SshServer _ssh = lab.Ssh;

    [Fact]
    public void A_project_with_a_dump_and_a_labelled_container_share_a_remote_repository_and_restore_on_a_new_machine()
    {
        var config = new { host = _ssh.Login(), repository = At("remote"), encryption_key = "a key" };
        var storages = new { @default = new { type = "restic", config, keep = new { daily = 7 } } };
        Write("config.json", new { save_dir = "save", tmp_dir = "tmp", labels = new { prefix = Id }, storages });
        var app = Box(
            "app", "echo x > /data/file", "-v", $"{Volume("data")}:/data", "-l", $"{Id}.enable=true", "-l", $"{Id}.a.type=volume");
        Write($"{Id}/docker-compose.yml", "services: { web: { image: box, volumes: [./uploads:/uploads] } }");
        Write($"{Id}/uploads/photo", "pixels");
        var dumps = new { type = "command", name = "rows", command = "echo rows", restore_command = $"cat > {At("loaded")}" };
        Write("volumes/shop.json", new { compose_project = Id, dumps });
        var project = Tree(Id);

        Run("run").Succeeds($"{app} down");
        Sh($"rm -r save home/.local {Id}; docker exec {app} sh -c 'echo later > /data/file'");
        Run("restore -n shop --yes").Succeeds();
        Run($"restore -n {app}-a --yes").Succeeds();

        Assert.Equal((project, "rows\n"), (Tree(Id), Read("loaded")));
        Assert.Equal("x", Sh($"docker exec {app} busybox cat /data/file"));
        Assert.DoesNotContain("warning", Run("run").Succeeds("done  ").Text);
    }
}
