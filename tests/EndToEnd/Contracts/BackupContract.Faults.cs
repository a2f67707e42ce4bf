namespace VBackup.Tests.EndToEnd.Contracts;

/// <summary>A bad backup must not look good, or push out a good one, whichever module makes it.</summary>
public abstract partial class BackupContract
{
    /// <summary>Whether its tool notices that a file changes while it is read.</summary>
    protected virtual bool NoticesChanges => true;

    [Fact]
    public void A_source_that_halves_is_stored_with_a_warning_and_the_last_backup_from_before_stays_until_that_is_accepted()
    {
        MakeManyFiles();
        Define("app");
        Run("backup").Succeeds();
        var (whole, id) = (Tree("data"), Points("")[0]);
        Sh("rm data/many/1*");

        Run("backup --force").Succeeds("done with warnings", "shrank from 122 files", "to 22 files");
        Run("backup --force").Succeeds("done with warnings", "--accept-changes");

        Run($"restore -n app --yes --restore-to out --backup {id}").Succeeds();
        Assert.Equal(whole, Tree("out"));
        Run("backup --force --accept-changes").Succeeds("done  ");
        Assert.NotEqual(id, Assert.Single(Points("")));
    }

    [Fact]
    public void A_full_disk_fails_the_backup_keeps_the_old_one_and_needs_no_clean_up()
    {
        MountSmallDisk("small", "3M");

        // After a few changes, borg wants room for a whole segment, however little it holds.
        Define("app", store: "small/app", keys: Type == "borg" ? new { disable_prune = true } : null);
        Run("backup").Succeeds();
        var (points, times, original) = (Points(""), Read("save/.module_data/app/savedata.json"), Contents("data"));
        Sh("head -c 6M /dev/urandom > data/large");

        Run("backup --force").Fails("space");

        Assert.Equal(points, Points(""));
        Assert.Equal(times, Read("save/.module_data/app/savedata.json"));
        Run("restore -n app --yes --restore-to out").Succeeds();
        Assert.Equal(original, Contents("out"));
        Assert.InRange(int.Parse(Sh("du -sk small | cut -f1")), 1, 500);
        Sh($"rm data/large; [ {Type} != borg ] || mount -o remount,size=1G small");
        Run("backup --force").Succeeds();
    }

    [Fact]
    public void A_restore_without_space_leaves_live_data_alone_and_says_why()
    {
        MountSmallDisk("small", "3M");
        Sh("mkdir small/data; head -c 2M /dev/urandom > small/data/large");
        Define("app", "./small/data");
        Run("backup").Succeeds();
        Sh("echo newer > small/data/newer");
        var live = Tree("small/data");

        Run("restore -n app --yes").Fails("space left");

        Assert.Equal(live, Tree("small/data"));
        Assert.Equal("data", Sh("ls -A small"));
    }

    [Fact]
    public void A_file_that_cannot_be_read_fails_the_backup_and_costs_no_complete_one()
    {
        Define("app");
        RunAsUser("backup").Succeeds();
        var (id, original) = (Points("")[0], Contents("data"));
        Sh("chmod 0 data/a.txt data/sub; echo later > data/later");

        RunAsUser("backup --force").Fails("could not read everything", "a.txt", "sub");
        RunAsUser("backup --force").Fails("could not read everything");

        var points = Points("");
        Assert.Equal(id, points[^1]);
        Assert.InRange(points.Length, 1, 2);
        Run("restore -n app --yes --restore-to out").Succeeds(id);
        Assert.Equal(original, Contents("out"));
    }

    [Fact]
    public void Files_that_vanish_grow_or_shrink_while_they_are_read_are_named_in_a_backup_that_restores()
    {
        Sh("head -c 8M /dev/urandom | tee data/growing > data/shrinking; mkdir data/vanishing");
        Define("app", keys: Type == "tar7zip" ? new { level = 1 } : null);
        using var churn = new Child(
            [
                "perl", "-e", """
                open GROWING, '>>growing'; open SHRINKING, '+<shrinking';
                for (my $n = 0; ; $n++) {
                    syswrite GROWING, 'x'; truncate SHRINKING, 8e6 - $n % 4e6 * 2;
                    open my $file, '>vanishing/' . $n; unlink 'vanishing/' . ($n - 200); select undef, undef, undef, 0.0005;
                }
                """,
            ],
            At("data"));
        string[] names = NoticesChanges ? ["vanishing/", "growing", "shrinking"] : ["vanishing/"];

        // Whether a file changes just then is a matter of chance.
        var said = "";
        Eventually.Holds(() => names.All((said += Run("backup --force").Succeeds().Text).Contains), () => said);

        Assert.Contains("done with warnings", said);
        Run("restore -n app --yes --restore-to out").Succeeds();
        Assert.Equal("one\n", Read("out/a.txt"));
    }

    [Fact]
    public void A_drill_proves_the_newest_backup_and_fails_on_a_damaged_one()
    {
        Sh("head -c 500000 /dev/urandom > data/random");
        var backup = Backup(Type, Merge(new { encryption_key = Key }, Keeping(1, "app")));
        Job("app", new { backup = Merge(backup, new { drill = new { frame = "WEEKLY", command = $"diff -r . {At("data")}" } }) });
        Run("run").Succeeds("drill   done", "3 files", "the command passed");
        Overwrite("save/app");
        Sh("sed -i 's/\"WEEKLY\"/\"HOURLY\"/' volumes/app.json");

        var consequence = Type is "borg" or "restic" ? "nothing is pruned" : "is damaged";
        Run("run").Fails("backup  skipped", "drill   failed", consequence);

        Assert.Equal("", Sh("find save tmp -name 'vbackup-*'"));
    }

    [Fact]
    public void All_that_it_stores_is_private_whatever_the_umask()
    {
        Define("app");

        Sh($"umask 0; '{Executable}' backup");

        // The tools' caches are private by their folder.
        Assert.Equal("", Sh("find save tmp -mindepth 1 -not -path 'save/.module_data/app/backup/*' -perm /077"));
    }
}
