using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd;

/// <summary>Patterns that start with a slash mean the same to every tool.</summary>
public sealed class ExcludeTests(Lab lab) : SyncSandbox(lab)
{
    [Theory]
    [InlineData("tar-zstd", "")]
    [InlineData("borg", "")]
    [InlineData("borg", "--bare")]
    [InlineData("restic", "")]
    [InlineData("rsync-ssh", "")]
    public void A_pattern_counts_from_the_top_of_the_source_or_is_an_absolute_path(string type, string flag)
    {
        Sh("mkdir -p home; ln -s ../data home/link");
        Sh("cd data; mkdir cache real linked dotted own sub/cache; touch {cache,real,linked,dotted,own,sub/cache}/x");
        string[] exclude = ["/cache", At("data/real"), At("home/link/linked/"), "./dotted", "~/link/own"];
        object config = type == "tar-zstd" ? new { exclude } : new { exclude, encryption_key = "key", keep = new { daily = 1 } };
        var sync = type == "rsync-ssh" ? Sync(new { exclude }) : null;
        Job("app", new { source_path = "~/link", backup = sync is null ? Backup(type, config) : null, sync });

        Assert.DoesNotContain("warning", Run($"run {flag}").Succeeds().Text);
        Run($"restore -n app --yes --restore-to out {flag}").Succeeds();
        Run($"restore -n app --yes {flag}").Succeeds();

        Assert.Equal("a.txt sub/b.txt sub/cache/x", Files("out"));
        Assert.Equal("a.txt cache/x dotted/x linked/x own/x real/x sub/b.txt sub/cache/x", Files("data"));
    }

    [Fact]
    public void A_path_that_only_a_container_knows_fails_a_direct_sync()
    {
        Job("app", new { sync = Sync(new { exclude = "/config/sub" }) });

        Run("run").Fails("the exclude pattern \"/config/sub\" matches nothing", "as in \"/sub\"");
    }
}
