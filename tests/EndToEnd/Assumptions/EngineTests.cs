using System.Net.Sockets;
using VBackup.Tests.EndToEnd.Docker;
using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Assumptions;

/// <summary>Where Docker, and rsync between two volumes, do otherwise than one would think.</summary>
public sealed class EngineTests(Lab lab) : DockerSandbox(lab)
{
    [Fact]
    public void The_end_of_a_tools_output_arrives_although_it_is_read_long_after_the_tool_has_ended()
    {
        var container = Debian("db", "sleep 9999", "-v", $"{Root}:/sandbox");
        var hasPaused = false;
        using var relay = new Relay(new UnixDomainSocketEndPoint(Engine.Address["unix://".Length..]))
        {
            EditAnswer = answer =>
            {
                if (!hasPaused && answer.Span.Count((byte)0) > 1000)
                {
                    hasPaused = true;
                    Eventually.Holds(() => Exists("ended"), () => "the dump does not end");
                    Thread.Sleep(TimeSpan.FromSeconds(6));
                }
            },
        };
        Variables["DOCKER_HOST"] = $"tcp://127.0.0.1:{relay.Port}";

        // It fills all pipes on the way, and takes one page back, so that the last words of a dump fit and it can end.
        var command = """
            timeout --foreground -s INT 3 dd if=/dev/zero bs=4k 2> /sandbox/report
            dd if=/proc/$$/fd/1 of=/dev/null bs=4k count=1; touch /sandbox/ended
            """;
        DumpJob(new { type = "command", container, command });
        Run("backup").Succeeds();
        Run("restore -n db --yes --restore-to out").Succeeds();

        Assert.Contains($"\n{new FileInfo(At("out/command/dump")).Length + 4096} bytes", Read("report"));
    }

    [Theory]
    [InlineData("rsync  version 3.1.3  protocol version 31", true)]
    [InlineData("rsync  version 3.4.1  protocol version 32, no ACLs", true)]
    [InlineData("rsync  version v3.2.7  protocol version 31", false)]
    public void A_volume_is_copied_with_tar_where_rsync_would_lose_something(string about, bool takesTar)
    {
        Variables["RSYNC_PROTECT_ARGS"] = "1";
        StandIn("rsync", $"""[ "$1" = --version ] && echo '{about}' || exec "$REAL" "$@" """);
        var (source, target) = (Engine.Docker("volume", "create", DockerDaemon.Unique("from")), DockerDaemon.Unique("to"));
        Sh($"echo x > {Engine.MountPoint(source)}/system.xml");

        var copy = Run($"volume copy {source} {target}").Succeeds();

        Assert.Equal(takesTar, copy.Text.Contains("with tar", StringComparison.Ordinal));
        Assert.Equal(Tree(Engine.MountPoint(source)), Tree(Engine.MountPoint(target)));
    }
}
