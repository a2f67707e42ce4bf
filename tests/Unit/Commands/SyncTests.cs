using System.Text.Json.Nodes;
using System.Text.RegularExpressions;

namespace VBackup.Tests.Unit.Commands;

public sealed class SyncTests : InProcessSandbox
{
    [Fact]
    public void A_sync_keeps_its_record_when_it_gets_a_name_and_company()
    {
        Define(Merge(Local("usb"), new { name = (string)null }));
        Run("run").Succeeds();

        Define(Local("second"), Local("usb"));
        Run("run").Succeeds("sync second  done", "sync usb     skipped");

        Assert.Equal(2, Regex.Count(Run("run --force").Succeeds().Output, "1 deleted"));
    }

    [Fact]
    public void After_a_lost_store_every_sync_spares_its_copy_however_late_it_runs()
    {
        Define(Local("one"), Local("two"));
        Run("run").Succeeds();
        Sh("rm -r save/app data/sub; echo > data/a.txt");
        Pass(TimeSpan.FromSeconds(1));

        Run("run --force --accept-changes --to one").Succeeds("shrank");
        Run("backup --force --accept-changes").Succeeds();
        Run("run --force --to two").Succeeds("shrank");

        Assert.Equal((2, 2), (Archives("one").Length, Archives("two").Length));
    }

    [Fact]
    public void A_namesake_on_another_machine_is_noticed_and_its_backups_are_spared()
    {
        Define(Local("usb"));
        Run("run").Succeeds();
        Sh("mv save mine");
        Pass(TimeSpan.FromSeconds(1));
        Run("run").Succeeds();
        var theirs = Archives("save/app")[0];
        Sh("rm -r save; mv mine save");
        Pass(TimeSpan.FromSeconds(1));

        // A sync that fails after it has noticed must not make the next one forget.
        Sh("cp -r save/.module_data state");
        Run("run --force").Succeeds("on another machine");
        Sh("cp state/app/*.json save/.module_data/app/");
        Run("run --force").Succeeds("on another machine");

        Assert.Subset(Archives("usb").ToHashSet(), Archives("save/app").Append(theirs).ToHashSet());
    }

    [Fact]
    public void Files_that_cannot_be_placed_are_named_and_the_rest_is_sent()
    {
        Job("app", new { sync = Local("usb") });
        Run("sync").Succeeds();
        Sh("touch usb/sub/foreign; cd data; rm -r sub; touch sub zzz");

        Run("sync --force").Fails("is a folder with foreign files");

        Assert.True(Exists("usb/zzz"));
    }

    [Fact]
    public void Two_jobs_cannot_mirror_one_store_to_one_folder()
    {
        Array.ForEach(["one", "two"], name => Job(name, new { backup_path = "store", backup = Backup(), sync = Local("usb") }));

        Run("run").Fails("syncs the same store to the same folder", "two  backup    done");

        Assert.False(Exists("usb"));
    }

    [Fact]
    public void A_lost_index_is_not_taken_for_a_lost_disk_or_for_lost_metadata_of_archives()
    {
        Job("app", new { backup = Backup(), sync = Local("usb") });
        Run("run").Succeeds();
        File.Delete(At("usb/.vbackup/app.mirror.json"));

        Assert.DoesNotContain("owners", Run("restore -n app --yes --from sync --restore-to out").Succeeds().Text);
        Run("sync --force").Fails("app.mirror.json, the list of this job's files, is missing");
        Run("sync --force --accept-changes").Succeeds();
    }

    [Fact]
    public void An_index_that_leads_out_of_the_target_is_not_followed()
    {
        Job("app", new { sync = Local("usb") });
        Run("sync").Succeeds();
        Sh("""sed -i 's|"sub/b.txt"|"../../../escaped"|' usb/.vbackup/app.mirror.json""");

        Run("restore -n app --yes --restore-to out").Succeeds("is damaged", "has no index");

        Assert.Equal(Contents("data"), Contents("out"));
        Run("verify").Fails("is damaged");
        Run("sync --force").Succeeds(" 0 B sent");
        Run("verify").Succeeds("done  ");
    }

    [Theory]
    [InlineData("""{"name": null}""", "each needs a \"name\"")]
    [InlineData("""{"name": "USB"}""", "two syncs are named")]
    [InlineData("""{"name": "sync"}""", "cannot be named")]
    [InlineData("""{"config": {"path": "usb/"}}""", "two syncs go to")]
    [InlineData("""{"config": {"path": "."}}""", "which the job reads")]
    [InlineData("""{"config": {"path": "second", "encryption_key": "ignored"}}""", "local does not encrypt")]
    [InlineData("""{"bandwidth_limit": "fast"}""", "bandwidth_limit must be")]
    [InlineData("""{"keep": {"daily": 1}, "type": "restic", "config": {"repository": "/r", "encryption_key": "k", "disable_prune": true}}""", "sync.keep is for")]
    public void Syncs_that_do_not_go_together_are_refused(string keys, string saying)
    {
        var second = Merge(Local("second"));
        JsonNode.Parse(keys).AsObject().ToList().ForEach(key => second[key.Key] = key.Value);
        Define(Local("usb"), second);

        Run("validate").Fails("volumes/app.json:", saying);
    }

    private static object Local(string name) =>
        new { name, type = "local", config = new { path = name }, interval = new { frame = "DAILY" } };

    private void Define(params object[] sync) => Job("app", new { backup = Backup(), sync });
}
