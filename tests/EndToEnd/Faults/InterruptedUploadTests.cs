using System.Net;
using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Faults;

public sealed class InterruptedUploadTests(Lab lab) : ModuleSandbox(lab)
{
    [Theory]
    [InlineData("sftp")]
    [InlineData("rsync-ssh")]
    public void A_file_arrives_over_a_link_that_never_lasts_for_all_of_it(string type)
    {
        Sh("head -c 20M /dev/urandom > data/large");
        using var relay = new Relay(new IPEndPoint(IPAddress.Loopback, Lab.Ssh.Port), _ => 9_000_000);
        Job("app", new { sync = Destinations.Sync(type, Lab.Ssh.Login(port: relay.Port), At("remote/app"), retries: 6) });

        Run("sync").Succeeds("attempt 2 of 7 failed");

        Run("verify").Succeeds();
        Run("restore -n app --yes --restore-to out").Succeeds();
        Assert.Equal(Contents("data"), Contents("out"));
        Assert.Equal("", Sh("find remote -name '*partial'"));
    }

    [Theory]
    [InlineData("data -name large")]
    [InlineData("remote -name '*.partial'")]
    public void Bytes_that_have_changed_on_either_side_are_sent_again(string changed)
    {
        Sh("head -c 8M /dev/urandom > data/large");
        using var relay = new Relay(new IPEndPoint(IPAddress.Loopback, Lab.Ssh.Port), number => number == 1 ? 7_000_000 : long.MaxValue);
        Job("app", new { sync = Destinations.Sync("sftp", Lab.Ssh.Login(port: relay.Port), At("remote/app")) });
        Run("sync").Fails("cannot write");
        Overwrite(changed);

        Run("sync").Succeeds("continuing large");

        Sh("cmp data/large remote/app/large");
        Run("verify").Succeeds();
    }
}
