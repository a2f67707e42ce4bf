using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Faults;

/// <summary>What becomes of the rest of an rsync-ssh sync when the receiving side does not take some entries.</summary>
public sealed class RsyncRefusalTests(Lab lab) : ModuleSandbox(lab)
{
    private SshServer _server;

    [Fact]
    public void A_name_that_changes_only_its_case_is_followed_beside_a_refused_entry()
    {
        SyncToExFat();
        Sh("cd data; mkdir Docs; echo a > Docs/a; echo r > Readme; touch n{1..6}");
        Run("sync").Succeeds();
        Sh("cd data; mv Docs docs; mv Readme README; ln -s n1 lnk");

        Run("sync --force").Fails("lacks lnk. All else was sent");

        Assert.Equal("lnk\n", Read("remote/app/.vbackup-unsent"));
        Sh("diff -r --exclude=lnk --exclude=.vbackup-unsent data remote/app");
    }

    [Fact]
    public void A_sync_with_refused_entries_counts_from_its_first_run_on()
    {
        SyncToExFat();
        Sh("cd data; touch 'b?' n{1..6}; mkdir 10:30; touch 10:30/in; ln -s a.txt lnk");
        Run("sync").Fails("lacks 10:30; b?; lnk. All else was sent");
        Sh("echo changed > data/a.txt; rm data/n1");

        Run("sync --force").Fails("lacks 10:30; b?; lnk. All else was sent", "1 deleted");

        Assert.Equal(".vbackup-unsent a.txt n2 n3 n4 n5 n6 sub", Sh("LC_ALL=C ls -A remote/app | xargs"));
    }

    [Fact]
    public void Files_of_unknown_origin_stay_held_beside_a_refused_entry()
    {
        SyncToExFat();
        Sh("mkdir remote/app; echo older > remote/app/a.txt; touch remote/app/notes 'data/b?'; mkfifo data/pipe");

        var first = Run("sync").Fails("lacks b?; pipe.", "They are kept in", "has no record of");
        Run("sync --force").Fails("lacks b?; pipe.", "has no record of");

        Assert.DoesNotContain("--max-delete", first.Text);
        Assert.True(Exists("remote/app/notes"));
        Assert.Equal("older", Sh("cat remote/app/.vbackup-replaced-*/app/a.txt"));
    }

    [Fact]
    public void A_sync_that_fails_for_another_reason_does_not_count_and_says_what_it_has_set_aside()
    {
        Sh($"mkdir -p remote/app/sub; echo older > remote/app/a.txt; touch remote/app/notes; chown {SshServer.UserId} remote remote/app");
        Job("app", new { sync = Destinations.Sync("rsync-ssh", Lab.Ssh.Login(SshServer.User), At("remote/app")) });

        var failed = Run("sync").Fails("lacks sub/b.txt.", "Permission denied", "They are kept in");

        Assert.DoesNotContain("otherwise done", failed.Text);
        Assert.DoesNotContain("--max-delete", failed.Text);
    }

    [Fact]
    public void A_pull_follows_a_change_of_case_and_deletes_beside_a_refused_entry()
    {
        MountExFat();
        Sh("mkdir server; cp -r data server/app; cd server/app; touch n{1..6}; ln -s a.txt lnk");
        var config = new { host = Lab.Ssh.Login(), path_prefix = At("server"), dirname = "app", to_remote = false };
        Job("pull", new { source_path = "./remote/app", sync = new { type = "rsync-ssh", config, interval = new { frame = "DAILY" } } });
        Run("sync").Fails("cannot hold", "lnk");
        Sh("cd server/app; mv a.txt A.txt; rm n1");

        Run("sync --force").Fails("cannot hold", "lnk");

        Sh("diff -r --exclude=lnk server/app remote/app");
    }

    protected override void CleanUp()
    {
        _server?.Dispose();
        Try("umount --lazy remote");
    }

    private void MountExFat() =>
        Sh("mkdir remote; truncate -s 32M exfat.img; mkfs.exfat exfat.img; mount -t exfat-fuse -o loop exfat.img remote");

    /// <summary>Starts a server of its own, because a server sees only the mounts that are older than it.</summary>
    private void SyncToExFat()
    {
        MountExFat();
        _server = new SshServer();
        Job("app", new { sync = Destinations.Sync("rsync-ssh", _server.Login(), At("remote/app")) });
    }
}
