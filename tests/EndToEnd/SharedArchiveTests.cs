using VBackup.Tests.EndToEnd.Faults;
using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd;

public sealed class SharedArchiveTests(Lab lab) : ModuleSandbox(lab)
{
    [Theory]
    [InlineData("ssh-gpg")]
    [InlineData("rsync-ssh")]
    public void An_archive_for_two_frames_is_sent_and_stored_once_and_outlasts_either_name(string type)
    {
        Sh("head -c 1000000 /dev/urandom > data/random");
        var backup = new { type = "tar-zstd", timeframes = new[] { Frame("DAILY"), Frame("WEEKLY") } };
        Job("app", new { backup, sync = Destinations.Sync(type, Lab.Ssh.Login(), At("remote/app")) });
        Run("run").Succeeds(" 1.0 MB sent");
        Assert.InRange(int.Parse(Sh("du -sb remote | cut -f1")), 1_000_000, 1_100_000);
        Run("verify").Succeeds();

        Sh("rm save/app/*_WEEKLY_* save/app/.vbackup/*_WEEKLY_*");
        Assert.DoesNotContain("MB sent", Run("sync --force").Succeeds().Output);

        Run("verify").Succeeds();
        Run("restore -n app --from sync --yes --restore-to out").Succeeds();
        Assert.Equal(Tree("data"), Tree("out"));
    }
}
