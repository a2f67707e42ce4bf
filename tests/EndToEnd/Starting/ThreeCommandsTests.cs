using System.Text.RegularExpressions;
using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Starting;

/// <summary>What the README promises a new user, on an engine of its own, as discovery sees all that is on it.</summary>
public sealed class ThreeCommandsTests(Lab lab, DockerDaemon docker) : InitSandbox(lab), IClassFixture<DockerDaemon>
{
    private static readonly string[] Projects = ["shop", "wiki"];

    [Fact]
    public void Two_projects_and_a_folder_get_an_encrypted_store_and_a_copy_from_which_stock_restic_restores()
    {
        Variables["DOCKER_HOST"] = docker.Address;
        using var server = new SshServer();
        AllowLogin(server);
        MakeAwkwardTree("home/photos");
        Sh("cd home/photos; rm socket; echo plain-marker > note");
        Array.ForEach(Projects, StartProject);
        var url = $"sftp://{SshServer.User}@127.0.0.1:{server.Port}/backups";

        var init = Run($"init --source ~/photos --copy-to {url}").Succeeds("SHA256:", $"restic --repo {url}/{Host}/photos restore");
        var discover = Run("discover --write").Succeeds("shop.json", "wiki.json");
        var run = Run("run").Succeeds();

        Assert.DoesNotContain("warning", init.Text + discover.Text + run.Text);
        Assert.Equal("", Sh($"grep -rl plain-marker etc-backups {server.Home}/backups || true"));
        Assert.Equal("running", docker.State("shop_app_1"));

        // All that outlives the machine is the key as it was shown, and the user's own login.
        Write("paper", Regex.Match(init.Output, @"The key to the backups is +(\S+)").Groups[1].Value);
        Sh("rm -r etc etc-backups");
        KnowHost(server, server.HostKey);
        Assert.Equal(Tree("home/photos"), Tree(StockRestore($"{url}/{Host}/photos", "home/photos", "paper")));
        foreach (var project in Projects)
        {
            var restored = StockRestore($"{url}/{Host}/{project}", $"stacks/{project}", "paper");
            var volume = docker.MountPoint($"{project}_rows");
            Assert.Equal(Tree($"stacks/{project}"), Tree(restored));
            Assert.Equal(Tree(volume), Tree(restored.Split('/')[0] + volume));
        }
    }

    protected override void CleanUp() => Try("docker ps -aq | xargs -r docker rm -f");

    private void StartProject(string name)
    {
        Write($"stacks/{name}/docker-compose.yml", """
            services:
              app:
                image: box
                network_mode: none
                command: [sh, -c, "trap 'exit 0' TERM; sleep 9999 & wait"]
                volumes: ["rows:/data", "./uploads:/uploads"]
            volumes:
              rows:
            """);
        Write($"stacks/{name}/uploads/file", $"plain-marker of {name}");
        Sh($"cd stacks/{name}; docker-compose up -d; docker exec {name}_app_1 sh -c 'echo plain-marker {name} > /data/row'");
    }
}
