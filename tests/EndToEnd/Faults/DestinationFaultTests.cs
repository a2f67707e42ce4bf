using System.Net;
using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Faults;

/// <summary>Trouble on the way to a destination, or at it, for every module that can have it.</summary>
public sealed class DestinationFaultTests(Lab lab) : ModuleSandbox(lab)
{
    public static TheoryData<string> OverSsh => [.. Destinations.OverSsh];

    public static TheoryData<string> ToFolders => [.. Destinations.OverSsh, "local"];

    [Theory]
    [MemberData(nameof(ToFolders))]
    public void A_full_destination_fails_the_sync_and_keeps_what_it_had(string type)
    {
        MountSmallDisk("remote", "3M");

        // One that starts now, and so sees the mount.
        using var server = new SshServer();
        Job("app", new { backup = Backup(), sync = Destinations.Sync(type, server.Login(), At("remote/app")) });
        Run("run").Succeeds();
        var original = Contents("data");
        Sh("head -c 6M /dev/urandom > data/large");

        Assert.Matches("(?i)space|full|SSH_FX_FAILURE", Run("run --force").Fails("sync    failed").Text);

        Run("restore -n app --yes --from sync --restore-to out").Succeeds();
        Assert.Equal(original, Contents("out"));
        Sh("rm data/large");
        if (type == "borg-ssh")
        {
            // To compact, borg wants room for a whole segment, however little it holds.
            Assert.InRange(int.Parse(Sh("du -sk remote | cut -f1")), 1, 500);
            Sh("mount -o remount,size=1G remote");
        }

        Run("run --force").Succeeds();
    }

    [Fact]
    public void The_start_of_a_file_that_rsync_never_sends_again_is_removed()
    {
        Job("app", new { sync = Destinations.Sync("rsync-ssh", Lab.Ssh.Login(), At("remote/app")) });
        Run("sync").Succeeds();
        Write("remote/app/.vbackup-partial/gone", "the start");

        Run("sync --force").Succeeds();

        Assert.False(Exists("remote/app/.vbackup-partial"));
    }

    [Theory]
    [MemberData(nameof(ToFolders))]
    public void A_file_that_cannot_be_read_fails_the_sync_and_its_copy_stays(string type)
    {
        Job("app", new { sync = Destinations.Sync(type, Lab.Ssh.Login(), At("remote/app")) });
        RunAsUser("sync").Succeeds();
        Sh("echo changed > data/a.txt; chmod 0 data/a.txt");

        RunAsUser("sync --force").Fails("a.txt");

        Run("restore -n app --yes --restore-to out").Succeeds();
        Assert.Equal("one\n", Read("out/a.txt"));
    }

    [Theory]
    [MemberData(nameof(OverSsh))]
    public void A_link_that_drops_is_tried_again(string type)
    {
        Sh("head -c 4M /dev/urandom > data/large");
        var isMended = false;
        using var relay = new Relay(new IPEndPoint(IPAddress.Loopback, Lab.Ssh.Port), _ => isMended ? long.MaxValue : 1_000_000);
        Job("app", new { sync = Destinations.Sync(type, Lab.Ssh.Login(port: relay.Port), At("remote/app"), retries: 1) });

        Run("sync").Fails("attempt 1 of 2 failed");

        Assert.Equal("", Sh("find remote -name 'large*' -not -path '*/.*'"));
        isMended = true;
        Run("sync").Succeeds();
        Run("restore -n app --yes --restore-to out").Succeeds();
        Assert.Equal(Contents("data"), Contents("out"));
    }

    [Theory]
    [MemberData(nameof(OverSsh))]
    public void Another_host_key_is_refused_and_the_way_to_trust_it_is_named(string type)
    {
        var host = Lab.Ssh.Login();
        host["host_key"] = Sh("ssh-keygen -q -t ed25519 -N '' -f other; cat other.pub");
        Job("app", new { sync = Destinations.Sync(type, host, At("remote/app")) });

        Run("sync").Fails("vbackup trust");

        Assert.False(Exists("remote"));
    }

    [Theory]
    [MemberData(nameof(OverSsh))]
    public void A_key_whose_passphrase_would_be_asked_for_fails_at_once_even_on_a_terminal(string type)
    {
        var host = Lab.Ssh.Login();
        host["ssh_key"] = Sh($"cp {Lab.Ssh.KeyFile} locked; ssh-keygen -q -p -P '' -N unknown -f locked > /dev/null; cat locked");
        Job("app", new { sync = Destinations.Sync(type, host, At("remote/app")) });

        using var terminal = new Terminal(Root, Variables, $"'{Executable}' sync");

        Assert.DoesNotContain("Enter passphrase", terminal.Shows("exit code 3").Text);
    }
}
