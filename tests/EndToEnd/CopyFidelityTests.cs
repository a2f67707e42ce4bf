using VBackup.Tests.EndToEnd.Faults;
using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd;

/// <summary>Changes that a copy has to follow although a file's size and time hardly show them.</summary>
public sealed class CopyFidelityTests(Lab lab) : SyncSandbox(lab)
{
    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void Rsync_sends_a_rewrite_of_the_same_size_within_the_same_second(bool to_remote)
    {
        Sh("mkdir remote; cp -r data remote/app");
        var file = $"{(to_remote ? "data" : "remote/app")}/sub/$'odd \\xe9\\n*'";
        var second = DateTimeOffset.UtcNow.ToUnixTimeSeconds() + 2;
        Job("app", new { sync = Sync(new { to_remote }) });
        Sh($"echo old > {file}; touch -d @{second}.1 {file}");
        Run("sync --accept-changes").Succeeds();
        Sh($"echo new > {file}; touch -d @{second}.2 {file}");

        Run("sync --force").Succeeds("done  ");

        Assert.Equal(Contents("data"), Contents("remote/app"));
    }

    [Theory]
    [InlineData("local")]
    [InlineData("ssh-gpg")]
    public void Changes_of_attributes_and_hard_links_alone_reach_the_copy(string type)
    {
        Sh("cd data; cp -p a.txt twin; ln sub/b.txt link; setfattr -n user.old -v 1 a.txt");
        Job("app", new { sync = Destinations.Sync(type, Ssh.Login(), At("remote/app")) });
        Run("sync").Succeeds();
        Sh("""
            cd data; ln -f a.txt twin; cp -p --remove-destination sub/b.txt link
            setfattr -x user.old a.txt; setfattr -n user.confidential -v 2 sub; setfacl -m u:4321:r link
            """);

        Run("sync --force").Succeeds("done  ");

        // What is restored into this folder inherits an ACL that it did not have.
        Sh("mkdir shared; setfacl -d -m u:99:rwx shared");
        Run("restore -n app --yes --restore-to shared/out").Succeeds();
        Assert.Equal(Tree("data"), Tree("shared/out"));
        Assert.Equal(type == "local", Try("grep -r confidential remote").ExitCode == 0);
        Run("restore -n app --yes --restore-to one --path twin").Succeeds();
        Assert.Equal("one\n", Read("one/twin"));
    }
}
