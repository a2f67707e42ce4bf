using System.Text.RegularExpressions;
using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd;

/// <summary>Whatever goes wrong on this machine, a sync must not carry it over to the remote copy.</summary>
public sealed class RemoteCopyTests(Lab lab) : SyncSandbox(lab)
{
    [Theory]
    [InlineData("rm -r save/app")]
    [InlineData("rm save/app/*.zst")]
    public void Accepting_a_lost_store_does_not_delete_the_remote_backups(string loss)
    {
        Job("app", new { backup = Backup(), sync = Sync() });
        Run("run").Succeeds();
        var older = Assert.Single(Archives("remote/app"));
        Sh($"{loss}; rm -r data/sub; echo > data/a.txt; sleep 1");

        Run("run --force").Fails("gone or empty");
        Run("run --force --accept-changes --dry-run").Succeeds("shrank", "delete nothing");
        Run("run --force --accept-changes").Succeeds("shrank", "the older backups there are kept");
        Assert.Contains(older, Archives("remote/app"));

        Run("run --force --accept-changes").Succeeds(" deleted");
        Assert.Equal(Archives("save/app"), Archives("remote/app"));
    }

    [Fact]
    public void The_loss_of_the_store_is_on_record_before_a_new_backup_can_hide_it()
    {
        Job("app", new { backup = Backup(), sync = Sync() });
        Run("run").Succeeds();
        var older = Assert.Single(Archives("remote/app"));
        Sh("rm -r save/app data/sub; echo > data/a.txt; sleep 1");
        using var run = StartAndStallInTar("backup --force --accept-changes");
        run.Signal("KILL");
        run.Wait();

        // As if the kill had come just after the commit.
        Sh($"mkdir -p save/app; cp remote/app/{older} save/app/2020-01-01_00-00-00_DAILY_app_backup.tar.zst; touch go");
        Run("run --force").Succeeds("the older backups there are kept");

        Assert.Contains(older, Archives("remote/app"));
    }

    [Fact]
    public void A_vanished_file_does_not_hide_that_deletions_were_held_back()
    {
        Sh("mkdir -p remote/app; echo only copy > remote/app/older");
        Job("app", new { sync = Sync() });

        // rsync has one exit code for both, and that of the vanished file wins.
        StandIn("rsync", """ "$REAL" "$@"; s=$?; [ $s = 25 ] || exit $s; seq -f 'file has vanished: %g' 50 >&2; exit 24 """);
        Run("sync").Succeeds("files vanished", "holds older files");
        Run("sync --force").Succeeds();

        Assert.True(Exists("remote/app/older"));
    }

    [Theory]
    [InlineData(true, "data", "remote/app")]
    [InlineData(false, "remote/app", "data")]
    public void A_mirror_without_a_record_keeps_what_it_would_overwrite(bool to_remote, string sender, string copy)
    {
        Sh("mkdir remote; cp -a data remote/app");
        Job("app", new { sync = Sync(new { to_remote }) });
        Run("sync").Succeeds("sync    done  ");
        Sh($"rm -r save; echo freshly created > {sender}/sub/b.txt");

        var kept = Regex.Match(Run("sync").Succeeds("other versions").Errors, @"kept in [^/]*(\S+)").Groups[1].Value;
        Run("sync --force").Succeeds("sync    done  ");

        Assert.Equal("freshly created\n", Read($"{copy}/sub/b.txt"));
        Assert.Equal("two", Sh($"cat $(find {kept} -name b.txt)"));
        Run("restore -n app --yes --restore-to out").Succeeds();
        Assert.Equal("a.txt sub/b.txt", Files("out"));
    }

    [Theory]
    [InlineData("truncate -s 0 save/app/*.zst")]
    [InlineData("printf flip | dd of=$(ls save/app/*.zst) bs=1 seek=20 conv=notrunc")]
    public void A_damaged_archive_does_not_replace_its_intact_copy(string damage)
    {
        Job("app", new { backup = Backup(amount: 2), sync = Sync() });
        Run("run").Succeeds();
        var first = Assert.Single(Archives("remote/app"));
        Sh($"sleep 1; {damage}");

        Run("run --force").Fails($"{first} is damaged, and was not sent");

        Assert.Equal(2, Archives("remote/app").Length);
        Run($"restore -n app --yes --from sync --backup {first} --restore-to out").Succeeds();
        Assert.Equal(Tree("data"), Tree("out"));
    }

    [Theory]
    [InlineData("app", "syncs to the same folder")]
    [InlineData("app/more/[other]", "inside this job's remote copy")]
    public void Another_jobs_copy_is_not_deleted(string dirname, string warning)
    {
        Job("app", new { backup = Backup(), sync = Sync() });
        Run("run").Succeeds();
        Job("other", new { backup = Backup(), sync = Sync(new { dirname }) });
        Run("run -n other").Succeeds();

        Run("run -n app --force --accept-changes").Succeeds(warning);

        Run("restore -n other --yes --from sync --restore-to out").Succeeds();
        Assert.Equal(Tree("data"), Tree("out"));
    }

    [Fact]
    public void A_copy_on_record_is_not_mistaken_for_one_of_version_2()
    {
        Job("app", new { sync = Sync(new { dirname = "laptop/docs" }) });
        Run("sync").Succeeds();
        Sh("rm -r remote/laptop; mkdir remote/docs; echo theirs > remote/docs/file");

        Run("sync --force").Succeeds();

        Assert.Equal("docs/file laptop/docs/a.txt laptop/docs/sub/b.txt", Files("remote"));
    }

    [Fact]
    public void Excluded_files_do_not_make_up_for_an_emptied_source()
    {
        Job("app", new { sync = Sync(new { exclude = "*.log" }) });
        Job("archive", new { backup = Backup(config: new { exclude = "*.log" }) });
        Run("run").Succeeds();
        var archives = Archives("save/archive");
        Sh("rm data/a.txt data/sub/b.txt; touch data/sub/started.log");

        var result = Run("run --force --json").Fails("no files except excluded ones");

        Assert.All(result.Json["steps"].AsArray(), step => Assert.Contains("no files except excluded ones", (string)step["message"]));
        Assert.Equal("a.txt sub/b.txt", Files("remote/app"));
        Assert.Equal(archives, Archives("save/archive"));
    }

    [Fact]
    public void Keys_in_a_temporary_folder_within_the_source_are_not_sent()
    {
        Write("config.json", new { save_dir = "save", tmp_dir = "data/tmp" });
        Job("app", new { sync = Sync() });

        Run("sync").Succeeds();

        Assert.Equal("a.txt sub/b.txt", Files("remote/app"));
    }

    [Fact]
    public void A_new_destination_is_due_at_once()
    {
        Job("app", new { backup = Backup(), sync = Sync() });
        Run("run").Succeeds();
        Job("app", new { backup = Backup(), sync = Sync(new { dirname = "moved" }) });

        Run("sync").Succeeds("sync    done");

        Assert.Equal(Contents("save/app"), Contents("remote/moved"));
    }
}
