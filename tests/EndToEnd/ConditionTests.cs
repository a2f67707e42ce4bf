using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd;

public sealed class ConditionTests : Sandbox
{
    [Fact]
    public void A_usetime_file_keeps_its_owner_when_it_is_reset()
    {
        Job("game", new { backup = Backup(check: new { type = "usetime", backup_info = "played", targeted_usetime = 3600 }) });
        Run("backup").Succeeds("done");
        Sh("""echo '{"usetime": 3601}' > played; chown 1234:1234 played; chmod 640 played""");

        Run("backup --ignore-time-check").Succeeds("done");

        Assert.Equal("{\"usetime\": 0}\n1234 640", Sh("cat played; stat -c '%u %a' played"));
    }

    [Theory]
    [InlineData("ip link set lo up", "would run   DAILY has never run; 127.0.0.1 answers")]
    [InlineData("ip link set lo up; echo 1 > /proc/sys/net/ipv4/icmp_echo_ignore_all", "would skip  127.0.0.1 did not answer within 2 s")]
    [InlineData("true", "would skip  127.0.0.1")]
    public void An_icmp_ping_decides_whether_a_sync_runs(string network, string decision)
    {
        var host = new { hostname = "127.0.0.1", user = "nobody", host_key = Sh("ssh-keygen -q -t ed25519 -N '' -f key; cat key.pub") };
        Job("app", new
        {
            sync = new
            {
                type = "rsync-ssh",
                config = new { host, dirname = "app" },
                controller = new { type = "ping", address = "127.0.0.1", timeout = 2 },
                interval = new { frame = "DAILY" },
            },
        });

        Try($"unshare --net bash -ec '{network}; \"{Executable}\" sync --dry-run'").Succeeds(decision);
    }
}
