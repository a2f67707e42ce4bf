namespace VBackup.Tests.Unit.Commands;

/// <summary>Backups that are gone or damaged are never passed over in silence, and never promised.</summary>
public sealed class LostBackupTests : InProcessSandbox
{
    private static readonly object Sync = new { type = "local", config = new { path = "remote" }, interval = new { frame = "DAILY" } };

    public LostBackupTests() => Sh("head -c 300000 /dev/urandom > data/random");

    [Theory]
    [InlineData("save/app", "--from backup", true)]
    [InlineData("remote", "--from sync", true)]
    [InlineData("remote", "--from sync", false)]
    public void A_disk_that_is_not_mounted_fails_every_command_that_reads_it(string place, string from, bool hasStore)
    {
        Job("app", new { backup = hasStore ? Backup() : null, sync = Sync });
        Run($"backups {from}").Succeeds(hasStore ? "nothing was found there" : "no backups");
        Run("run").Succeeds();

        foreach (var unplugging in new[] { $"mv {place} disk", $"mkdir -p {place}/lost+found" })
        {
            Sh(unplugging);
            foreach (var command in new[] { "backups", "verify", "restore -n app --yes" })
            {
                Run($"{command} {from}").Fails($"{At(place)} is gone or empty", "Is its disk mounted?");
            }
        }

        Sh($"rm -r {place}; mv disk {place}");
        Assert.Single(Points(from));
    }

    [Fact]
    public void An_unplugged_save_dir_is_an_error_too_and_a_restore_warns_and_uses_the_copy()
    {
        Job("app", new { backup = Backup(), sync = new { type = "local", config = new { path = "remote" }, interval = Frame("DAILY") } });
        Run("run").Succeeds();

        Sh("mv save disk; mkdir save");

        Run("backups").Fails("is gone or empty", "Is its disk mounted?");
        Run("restore -n app --yes --restore-to out").Succeeds("is gone or empty", "the remote copy is used");
        Assert.Equal(Tree("data"), Tree("out"));
    }

    [Fact]
    public void The_copy_restores_while_the_store_is_gone()
    {
        Job("app", new { backup = Backup(), sync = Sync });
        Run("run").Succeeds();
        Sh("rm -r save/app");

        Run("backups").Fails("If it is lost, use --from sync");
        Run("restore -n app --yes --from sync --restore-to out").Succeeds();

        Assert.Equal(Tree("data"), Tree("out"));
    }

    [Fact]
    public void A_missing_archive_fails_the_verification_in_the_history_until_its_manifest_is_deleted()
    {
        Job("app", new { backup = Backup(amount: 2) });
        Repeat(2, "backup --force");
        var older = Archives("save/app")[0];
        Sh($"rm save/app/{older}");

        Run("verify").Fails($"{older} is missing");
        Assert.Matches("verify +failed", Run("history").Text);

        Sh($"rm save/app/.vbackup/{older}.json");
        Run("verify").Succeeds("done  ");
    }

    [Fact]
    public void A_newest_archive_that_is_gone_without_a_trace_fails_the_verification_and_makes_a_backup_due()
    {
        Job("app", new { backup = Backup() });
        Run("backup").Succeeds();
        Sh("cd save/app; mv *.zst 2020-01-01_03-00-00_DAILY_app_backup.tar.zst; rm .vbackup/*.zst.json");

        Run("verify").Fails("the newest backup", "is missing");

        Run("run").Succeeds("backup  done");
        Run("verify").Succeeds("done  ");
    }

    [Theory]
    [InlineData("save/app", "")]
    [InlineData("remote", "--from sync")]
    public void The_latest_is_the_newest_archive_that_was_not_found_damaged(string place, string from)
    {
        Job("app", new { backup = Backup(amount: 2), sync = Sync });
        Run("run").Succeeds();
        var first = Tree("data");
        Sh("echo second > data/a.txt");
        Run("run --force").Succeeds();
        Overwrite($"{place}/{Archives(place)[1]}");
        Run($"verify {from}").Fails(Archives(place)[1]);

        Run($"restore -n app --yes {from}").Succeeds("done with warnings", $"{Points(from)[0]} is newer", "but is damaged");

        Assert.Equal(first, Tree("data"));
    }

    [Theory]
    [InlineData("printf DAMAGE | dd of=remote/random conv=notrunc status=none")]
    [InlineData("rm remote/random")]
    public void A_damaged_mirror_is_marked_until_a_sync_has_mended_it(string damage)
    {
        Job("app", new { sync = Sync });
        Run("sync").Succeeds();
        Sh(damage);
        Run("verify").Fails("random");

        Run("backups --from sync").Succeeds("(damaged)");
        Run("restore -n app --yes").Fails("is damaged", "--backup mirror");
        Run("restore -n app --yes --restore-to rest").Fails("random");
        Assert.Equal("one\n", Read("rest/a.txt"));

        Run("sync --force").Succeeds();
        Assert.DoesNotContain("damaged", Run("backups --from sync").Succeeds("mirror").Text);
    }

    [Fact]
    public void A_clean_up_that_keeps_failing_only_warns_later_commands_and_is_done_once_it_can_be()
    {
        Job("app", new { backup = Backup() });
        Run("backup").Succeeds();

        // A link to itself stands in for a disk that cannot be read.
        Sh("ln -s disk disk");
        Write("save/.module_data/app/undo.swap.json", $$"""
            {"format": 1, "work_folders": ["{{At("disk/data.vbackup-restore-1")}}"], "moves": [], "entered": []}
            """);
        foreach (var command in new[] { "backups", "backup --force", "verify" })
        {
            Run(command).Succeeds("could not remove the extracted files");
        }

        Sh("rm disk; mkdir -p disk/data.vbackup-restore-1/new");
        Run("recover").Succeeds();
        Assert.Equal("", Sh("ls -A disk"));
    }
}
