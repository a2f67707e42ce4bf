using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Faults;

/// <summary>The edges of the guard against shrinking. That each module has it is in their contracts.</summary>
public sealed class ShrinkTests(Lab lab) : SyncSandbox(lab)
{
    [Theory]
    [InlineData("rm data/many/1[0-5]*", false)]
    [InlineData("rm data/many/1[0-5]* data/many/16[01]", true)]
    [InlineData("truncate -s 0 data/many/*", true)]
    [InlineData("rm -r data/cache", false)]
    [InlineData("rm -r data/many; mkdir data/many data/many/{1..200}", true)]
    public void It_takes_under_half_of_the_files_or_of_the_bytes_that_are_backed_up(string change, bool warns)
    {
        MakeManyFiles();
        Sh("mkdir data/cache; truncate -s 50M data/cache/junk");
        Job("app", new { backup = Backup(config: new { exclude = "cache" }) });
        Job("direct", new { sync = Sync(new { exclude = "cache" }) });
        Run("run").Succeeds();
        Sh(change);

        var steps = Run("run --force --json").Succeeds().Json["steps"].AsArray();

        Assert.All(steps, step => Assert.Equal(warns, step["warnings"].ToString().Contains("shrank", StringComparison.Ordinal)));
    }

    [Fact]
    public void The_rotation_goes_on_beside_the_spared_archive_and_a_large_source_does_not_hide_a_small_one()
    {
        MakeManyFiles();
        Sh("mkdir large; truncate -s 500M large/file; touch large/{1..500}");
        Job("app", new { source_path = new[] { new { path = "./data" }, new { path = "./large" } }, backup = Backup(), sync = Sync() });
        Run("run").Succeeds();
        var spared = Archives("save/app")[0];
        Sh("rm -r data/many");
        Assert.DoesNotContain("prune", Run("run --force --dry-run").Succeeds($"{spared[..19]} is kept beside the rotation").Text);

        Run("run --force").Succeeds($"{At("data")} shrank");
        MakeManyFiles();
        Run("run --force").Succeeds("1 pruned", "--accept-changes");

        Assert.Equal((2, spared), (Archives("save/app").Length, Archives("save/app")[0]));
        Assert.Equal(Archives("save/app"), Archives("remote/app"));
    }

    [Fact]
    public void A_pull_fetches_nothing_after_the_remote_was_scrambled()
    {
        MakeManyFiles();
        Sh("mkdir remote; mv data remote/app");
        Job("app", new { sync = Sync(new { to_remote = false }) });
        Run("sync").Succeeds();
        var whole = Contents("data");
        Sh("for file in remote/app/many/*; do head -c 40 /dev/urandom > $file; done");

        Run("sync --force").Fails("as after ransomware", "nothing is fetched");

        Assert.Equal(whole, Contents("data"));
    }

    [Fact]
    public void A_pull_deletes_nothing_after_the_remote_has_halved_until_that_is_accepted()
    {
        MakeManyFiles();
        Sh("mkdir remote; mv data remote/app");
        Job("app", new { sync = Sync(new { to_remote = false }) });
        Run("sync").Succeeds();
        var whole = Contents("data");
        Sh("rm -r remote/app/many");

        Run("sync --force").Succeeds("done with warnings", "remote/app (port", "shrank from 122 files");
        Run("sync --force").Succeeds("nothing is deleted");
        Assert.Equal(whole, Contents("data"));

        Run("sync --force --accept-changes").Succeeds("done  ");
        Assert.Equal("a.txt sub/b.txt", Files("data"));
    }
}
