using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Faults;

/// <summary>Destinations with rules of their own: a real exFAT, and disks and servers that refuse chmod.</summary>
public sealed class ForeignDiskTests(Lab lab) : ModuleSandbox(lab)
{
    private const string ModeWarning = "does not let vbackup set file modes";

    private SshServer _server;

    [Theory]
    [InlineData("local")]
    [InlineData("sftp")]
    [InlineData("ssh-gpg")]
    public void ExFat_holds_every_name_of_the_source(string type)
    {
        MountExFat();
        MakeNamesakes();
        Sh("""cd data; mkdir 10:30; echo a > 10:30/a; echo b > 'what?'; echo c > "$(printf '\xe9%.0s' {1..100})" """);
        Define(type);
        Run("sync").Succeeds("cannot hold these names");

        Run("sync --force").Succeeds("done  ", " 0 B sent");
        Sh("echo newer > data/mark.h; rm data/Dir/one");
        Run("sync --force").Succeeds("done  ", "1 deleted");

        Run("verify").Succeeds();
        Run("restore -n app --yes --restore-to out").Succeeds();
        Assert.Equal(Tree("data"), Tree("out"));
    }

    [Theory]
    [InlineData("sftp")]
    [InlineData("rsync-ssh")]
    public void A_name_that_changes_only_its_case_is_followed_on_ExFat(string type)
    {
        MountExFat();
        Define(type);
        Run("sync").Succeeds();
        Sh("mv data/a.txt data/A.txt; mv data/sub data/Sub");

        Run("sync --force").Succeeds("done  ");

        Sh("diff -r --exclude=.vbackup data remote/app");
        Run("restore -n app --yes --restore-to out").Succeeds();
        Assert.Equal(Contents("data"), Contents("out"));
    }

    [Fact]
    public void Rsync_names_on_every_run_what_ExFat_cannot_hold_and_so_does_a_restore()
    {
        MountExFat();
        Sh("echo lower > data/mark.h");
        Define("rsync-ssh");
        Run("sync").Succeeds();
        MakeNamesakes();

        Run("sync --force").Fails("lacks Mark.h; dir.");
        Sh("echo b > 'data/what?'; ln -s a.txt data/link; echo late > data/late");
        Run("sync --force").Fails("lacks Mark.h; dir; link; what?.");

        Run("restore -n app --dry-run").Fails("could not send Mark.h; dir; link; what?", "would be refused");
        Run("restore -n app --dry-run --restore-to part").Succeeds("then fail: ", "could not send Mark.h; dir; link; what?");
        Run("restore -n app --dry-run --path sub").Succeeds("replace sub");
        Run("restore -n app --yes").Fails("could not send Mark.h; dir; link; what?", "nothing was restored");
        Run("restore -n app --yes --restore-to part").Fails("could not send Mark.h");
        Sh("cd data; rm -r Mark.h dir link what?");
        Assert.Equal(Contents("data"), Contents("part"));
        Run("sync --force").Succeeds("done  ");
        Run("restore -n app --yes --restore-to out").Succeeds();
        Assert.Equal(Contents("data"), Contents("out"));
    }

    [Fact]
    public void Rsync_sends_namesakes_to_a_disk_that_tells_them_apart_and_does_not_fetch_them_onto_one_that_cannot()
    {
        MountExFat();
        MakeNamesakes();
        Job("app", new { sync = Destinations.Sync("rsync-ssh", Lab.Ssh.Login(), At("server/app")) });
        Run("sync").Succeeds("done  ");
        Assert.Equal(Contents("data"), Contents("server/app"));
        Assert.Equal("app", Sh("ls -A server"));

        var config = new { host = Lab.Ssh.Login(), path_prefix = At("server"), dirname = "app", to_remote = false };
        Job("pull", new { source_path = "./remote/app", sync = new { type = "rsync-ssh", config, interval = new { frame = "DAILY" } } });

        Run("sync -n pull").Fails("Mark.h and mark.h");
    }

    [Theory]
    [InlineData("local")]
    [InlineData("sftp")]
    [InlineData("rsync-ssh")]
    public void A_disk_that_refuses_chmod_gets_the_copy_and_one_warning(string type)
    {
        Sh("mkdir remote under; bindfs --chmod-deny --create-with-perms=a+rX under remote");

        SyncsWithOneWarning(type, new SshServer());
    }

    [Theory]
    [InlineData("sftp")]
    [InlineData("ssh-gpg")]
    public void A_server_that_refuses_chmod_gets_the_copy_and_one_warning(string type)
    {
        Sh("mkdir remote");

        SyncsWithOneWarning(type, SftpServerWithout("setstat,fsetstat"));
    }

    [Theory]
    [InlineData("write")]
    [InlineData("posix-rename,rename")]
    [InlineData("remove")]
    public void Validate_fails_on_a_server_that_refuses_what_a_sync_needs(string requests)
    {
        _server = SftpServerWithout(requests);
        Define("sftp");

        Run("validate --connect").Fails("A sync has to write, replace and delete files there");
    }

    [Fact]
    public void Validate_fails_where_rsync_may_read_but_not_write()
    {
        Sh("mkdir -p remote/app");
        Job("app", new { sync = Destinations.Sync("rsync-ssh", Lab.Ssh.Login(SshServer.User), At("remote/app")) });

        Run("validate --connect").Fails("Permission denied");
    }

    protected override void CleanUp()
    {
        _server?.Dispose();
        Try("umount --lazy remote");
    }

    private static SshServer SftpServerWithout(string requests)
    {
        var server = new SshServer();
        var authorized = $"{server.KeyFile}.pub";
        File.WriteAllText(authorized, $"command=\"internal-sftp -u 022 -P {requests}\" {File.ReadAllText(authorized)}");
        return server;
    }

    private void SyncsWithOneWarning(string type, SshServer server)
    {
        _server = server;
        Define(type);
        Run("validate --connect").Succeeds("a trial upload works", ModeWarning);
        Assert.Equal("", Sh("ls -A remote"));

        Run("sync").Succeeds("done with warnings", ModeWarning);
        Sh("echo new > data/sub/c.txt; rm data/a.txt");
        Run("sync --force").Succeeds("done  ", "1 deleted");

        Run("restore -n app --yes --restore-to out").Succeeds();
        Assert.Equal(Contents("data"), Contents("out"));
    }

    [Fact]
    public void Rsync_sends_an_archive_for_each_of_its_frames_to_a_disk_without_hard_links()
    {
        MountExFat();
        var backup = new { type = "tar-zstd", timeframes = new[] { Frame("DAILY"), Frame("WEEKLY") } };
        Job("app", new { backup, sync = Destinations.Sync("rsync-ssh", _server.Login(), At("remote/app")) });

        Run("run").Succeeds();

        Assert.Equal(2, Archives("remote/app").Length);
        Run("verify").Succeeds();
    }

    /// <summary>Also starts a server, because a server sees only the mounts that are older than it.</summary>
    private void MountExFat()
    {
        Sh("mkdir remote; truncate -s 32M exfat.img; mkfs.exfat exfat.img; mount -t exfat-fuse -o loop exfat.img remote");
        _server = new SshServer();
    }

    /// <summary>The files have one size and one time, so that only their content tells them apart.</summary>
    private void MakeNamesakes() => Sh("""
        cd data; echo upper > Mark.h; [ -e mark.h ] || echo lower > mark.h; touch -r mark.h Mark.h
        mkdir Dir dir; echo 1 > Dir/one; echo 2 > dir/two
        """);

    private void Define(string type) => Job("app", new { sync = Destinations.Sync(type, _server.Login(), At("remote/app")) });
}
