using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Volumes;

public sealed class VolumeListTests(DockerDaemon engine) : Sandbox, IClassFixture<DockerDaemon>
{
    [Fact]
    public void Volumes_are_listed_with_size_containers_and_job_and_removed_only_unused_and_after_a_yes()
    {
        Variables["DOCKER_HOST"] = engine.Address;
        var app = engine.Start("app", options: ["-v", "used:/data", "-v", "/anonymous"]);
        engine.Docker("stop", app);
        Sh($"head -c 2000000 /dev/zero > {engine.MountPoint("used")}/f; docker volume create spare");
        Sh("docker volume create share -o type=cifs -o device=//nas.invalid/x -o o=user=me,password=MARKER,ro");
        Job("db", new { source_path = "used", backup = Backup() });

        Assert.Matches($@"\nused +2\.0 MB +{app} \(stopped\) +db\n", Run("volume list").Succeeds().Output);
        var used = Run($"volume inspect {app}:/data --json").Succeeds().Json;
        Assert.Equal((2000000, "/data", "db"), ((int)used["bytes"], (string)used["used_by"][0]["target"], (string)used["covered_by"][0]));
        Run("volume inspect share").Succeeds("o=user=me,password=***,ro");
        Run($"volume inspect {Sh("docker volume ls -q | grep -E '.{64}' | cut -c1-12")}").Succeeds($"{app}:/anonymous");

        Run("volume rm spare used --yes").Fails($"the volume used is in use by {app}");
        Run("volume rm spare").Exits(1, "--yes");
        Run("volume rm spare --yes --dry-run").Succeeds("which no job backs up");
        using (var terminal = new Terminal(Root, Variables, $"{Executable} volume rm spare"))
        {
            terminal.Shows("Delete? [y/N]").Press("Enter").Shows("Nothing was changed");
        }

        Assert.Contains("spare", engine.Docker("volume", "ls", "-q"));
        Run("volume rm spare --yes").Succeeds("removed the volume spare");
        Assert.DoesNotContain("spare", engine.Docker("volume", "ls", "-q"));
    }
}
