using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Assumptions;

/// <summary>Where Docker, and rsync between two volumes, do otherwise than one would think.</summary>
public sealed class EngineTests(Lab lab) : ModuleSandbox(lab)
{
    [Fact]
    public void The_end_of_a_tools_output_arrives_although_it_is_read_long_after_the_tool_has_ended()
    {
        UseDocker();

        // It reads until tar has ended, and then leaves all else in the pipes for longer than the engine waits.
        Write("reader", """
            until pgrep -f "^[a-z/]*tar .*docker-volume/$1" > /dev/null; do sleep 0.2; done
            while pgrep -f "^[a-z/]*tar .*docker-volume/$1" > /dev/null; do head -c 128k; done
            sleep 4; cat
            """);

        // Only some sizes end while the engine's pipes are full.
        var exports = Enumerable.Range(0, 6).Select(step =>
        {
            Sh($"mkdir in-{step}; head -c {6000 + (step * 85)}k /dev/urandom > in-{step}/file");
            var volume = Lab.Docker.Docker(
                "volume", "create", "-o", "type=none", "-o", "o=bind", "-o", $"device={At($"in-{step}")}", DockerDaemon.Unique("slow"));
            var script = $"'{Executable}' volume export {volume} | sh reader {volume} | tar -xO ./file | cmp - in-{step}/file";
            return new Child(["bash", "-o", "pipefail", "-c", script], Root, Variables);
        }).ToList();

        Assert.All(exports, export => export.Wait().Succeeds());
    }

    [Theory]
    [InlineData("rsync  version 3.1.3  protocol version 31", true)]
    [InlineData("rsync  version 3.4.1  protocol version 32, no ACLs", true)]
    [InlineData("rsync  version v3.2.7  protocol version 31", false)]
    public void A_volume_is_copied_with_tar_where_rsync_would_lose_something(string about, bool takesTar)
    {
        UseDocker();
        Variables["RSYNC_PROTECT_ARGS"] = "1";
        StandIn("rsync", $"""[ "$1" = --version ] && echo '{about}' || exec "$REAL" "$@" """);
        var (source, target) = (Lab.Docker.Docker("volume", "create", DockerDaemon.Unique("from")), DockerDaemon.Unique("to"));
        Sh($"echo x > {Lab.Docker.MountPoint(source)}/system.xml");

        var copy = Run($"volume copy {source} {target}").Succeeds();

        Assert.Equal(takesTar, copy.Text.Contains("with tar", StringComparison.Ordinal));
        Assert.Equal(Tree(Lab.Docker.MountPoint(source)), Tree(Lab.Docker.MountPoint(target)));
    }
}
