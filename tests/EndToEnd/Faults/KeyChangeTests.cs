using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Faults;

/// <summary>Archives that the job's key no longer opens may be all that its owner can still open.</summary>
public sealed class KeyChangeTests : Sandbox
{
    [Theory]
    [InlineData("tar-zstd", "another key")]
    [InlineData("tar-zstd", null)]
    [InlineData("tar7zip", "another key")]
    public void A_changed_or_removed_passphrase_stops_pruning_until_that_is_accepted(string type, string newKey)
    {
        Job("app", new { backup = Backup(type, new { encryption_key = "the first key" }) });
        Run("backup").Succeeds();
        Job("app", new { backup = Backup(type, new { encryption_key = newKey }) });

        // As in a store of 3.0.0, only the archive itself can tell.
        Sh("rm -r save/.module_data save/app/.vbackup/app.guards.json");

        AssertHeldUntilAccepted();
    }

    [Fact]
    public void A_further_recipient_is_no_change_and_a_replaced_one_is()
    {
        var keys = Sh("for key in 1 2; do age-keygen 2> /dev/null | age-keygen -y; done").Split('\n');
        Job("app", new { backup = Backup(config: new { age_recipients = "./recipients" }) });
        Write("recipients", keys[0]);
        Run("backup").Succeeds();
        Write("recipients", $"# Both of us\n{keys[1]}\n{keys[0]}\n");
        Run("backup --force").Succeeds("done  ", "1 pruned");

        Write("recipients", keys[1]);

        AssertHeldUntilAccepted();
    }

    [Theory]
    [InlineData("the first key", 1)]
    [InlineData("another key", 2)]
    public void A_new_machine_adopts_only_archives_that_its_key_opens(string newKey, int archivesInCopy)
    {
        var sync = Destinations.Sync("local", host: null, At("remote"));
        Job("app", new { backup = Backup(config: new { encryption_key = "the first key" }), sync });
        Run("run").Succeeds();
        Job("app", new { backup = Backup(config: new { encryption_key = newKey }), sync });
        Sh("rm -r save; sleep 1");

        var said = Run("run").Succeeds().Text;

        Assert.Equal((archivesInCopy, archivesInCopy == 2), (Archives("remote").Length, said.Contains("key has changed")));
    }

    private void AssertHeldUntilAccepted()
    {
        Run("backup --force").Succeeds("done with warnings", "the job's key has changed", "nothing is pruned");
        Assert.DoesNotContain("prune 2", Run("backup --force --dry-run").Succeeds("nothing is pruned").Text);
        Run("backup --force").Succeeds("the job's key has changed");
        Assert.Equal("key_changed", (string)Run("status --json").Json["holds"][0]["cause"]);
        Assert.Equal(3, Archives("save/app").Length);

        Run("backup --force --accept-changes").Succeeds("done  ", "3 pruned");
    }
}
