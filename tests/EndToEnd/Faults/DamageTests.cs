using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Faults;

/// <summary>A damaged or partial backup is named, and never stands in for a good one.</summary>
public sealed class DamageTests : ModuleSandbox
{
    public DamageTests(Lab lab)
        : base(lab) => Sh("head -c 300000 /dev/urandom > data/random");

    [Theory]
    [InlineData("tar-zstd", "silently")]
    [InlineData("tar-zstd", "without a manifest")]
    [InlineData("tar7zip", "without a manifest")]
    [InlineData("tar-zstd", "truncated")]
    [InlineData("tar-zstd", "written to")]
    public void A_damaged_archive_takes_no_place_from_a_good_one_and_goes_when_its_time_is_up(string type, string how)
    {
        Job("app", new { backup = Backup(type, new { encryption_key = Key }, amount: 2) });
        Sh($"for run in 1 2; do '{Executable}' backup --force; done");
        var (good, damaged) = (Archives("save/app")[0], Archives("save/app")[1]);
        Overwrite($"save/app/{damaged}");
        Sh(how switch
        {
            "without a manifest" => "rm -r save/app/.vbackup",
            "truncated" => $"truncate -s 1000 save/app/{damaged}; touch -r stamp save/app/{damaged}",
            "written to" => $"touch save/app/{damaged}",
            _ => ":",
        });
        if (how is "silently" or "without a manifest")
        {
            Assert.DoesNotContain(good, Run("verify").Fails($"{damaged} is damaged").Text);
            Assert.Equal("damaged", (string)Run("backups --json").Json["backups"][0]["flaw"]);
        }

        Run("backup --force").Succeeds("done with warnings", damaged);
        Assert.Equal([good, damaged], Archives("save/app")[..2]);

        Run("backup --force").Succeeds("done  ", "2 pruned");
        Run("verify").Succeeds("2 archives");
    }

    [Fact]
    public void A_wrong_key_is_no_damage_and_an_archive_that_was_put_back_counts_again()
    {
        Job("app", new { backup = Backup(config: new { encryption_key = Key }, amount: 2) });
        Run("backup").Succeeds();
        Job("app", new { backup = Backup(config: new { encryption_key = "another" }, amount: 2) });
        Run("verify").Fails("does not read back", "encryption_key");
        Assert.DoesNotContain("damaged", Run("backups").Text);

        Sh("cp -a save/app intact");
        Overwrite("save/app");
        Run("verify").Fails("is damaged");
        Sh("cp -a intact/*.gpg save/app/");

        Run("backup --force").Succeeds("done  ");
    }

    [Theory]
    [InlineData("local")]
    [InlineData("ssh-gpg")]
    [InlineData("rsync-ssh")]
    public void A_copy_is_verified_against_the_manifests_also_when_the_store_is_lost(string type)
    {
        Job("app", new { backup = Backup(amount: 2), sync = Destinations.Sync(type, Lab.Ssh.Login(), At("remote/app")) });
        Run("run").Succeeds();
        Run("verify --from sync").Succeeds();
        Run("backup --force").Succeeds();
        var (good, damaged) = (Archives("save/app")[0], Archives("save/app")[1]);
        Overwrite($"save/app/{damaged}");
        Run("sync --force").Succeeds();

        Assert.DoesNotContain(good, Run("verify --from sync").Fails(damaged).Text);
        Sh("rm -r save");
        Assert.DoesNotContain(good, Run("verify --from sync").Fails(damaged).Text);

        Assert.Equal("damaged", (string)Run("backups --from sync --json").Json["backups"][0]["flaw"]);
    }

    [Fact]
    public void A_partial_archive_is_not_the_latest_within_a_version_and_does_not_give_way_to_an_empty_one()
    {
        Job("app", new { backup = Backup(), sync = Destinations.Sync("borg-ssh", Lab.Ssh.Login(), At("remote")) });
        Job("only", new { backup = Backup() });
        RunAsUser("backup -n app").Succeeds();
        Sh("chmod 0 data/a.txt");
        RunAsUser("backup --force").Fails("only_backup");
        Run("sync").Succeeds();

        Run("restore -n app --yes --from sync --restore-to out").Succeeds();
        Assert.True(Exists("out/a.txt"));

        Sh("rm -r data/*");
        Run("backup -n only").Fails("holds no files");
        Assert.Contains("PARTIAL", Assert.Single(Archives("save/only")));
    }

    [Theory]
    [InlineData("borg")]
    [InlineData("restic")]
    public void A_repository_that_failed_its_check_is_neither_pruned_nor_mirrored_until_it_passes(string type)
    {
        var backup = Merge(Backup(type, new { encryption_key = Key, keep = new { secondly = 1 } }), new { verify = false });
        Job("app", new { backup, sync = Destinations.Sync("local", null, At("remote")) });
        Run("backup").Succeeds();
        var file = Sh("ls -S $(find save/app/data -type f) | head -1");
        Sh($"cp -a {file} intact");
        Overwrite(file);
        Run("verify").Fails("is damaged", "nothing is pruned");

        Run("run --force --accept-changes").Fails("nothing is pruned", "found the repository damaged, and nothing was sent");
        Assert.Equal((2, false), (Points("").Length, Exists("remote")));

        Sh($"cp -a intact {file}");
        Run("verify").Succeeds();
        Run("run --force").Succeeds("2 pruned", "sync    done");
    }

    [Fact]
    public void A_partial_archive_is_kept_under_a_name_that_says_so_until_the_next_archive()
    {
        var sync = new { type = "local", config = new { path = "remote" }, interval = new { frame = "DAILY" }, keep = new { daily = 1 } };
        Job("app", new { backup = Backup(), sync });
        RunAsUser("run").Succeeds();
        var complete = Archives("save/app")[0];
        Sh("chmod 0 data/a.txt; echo later > data/later");

        RunAsUser("run --force").Fails("./a.txt: Cannot open: Permission denied", "_DAILY+PARTIAL_app_backup.tar.zst");
        RunAsUser("run --force").Fails("Permission denied");

        var partial = Assert.Single(Archives("save/app").Except([complete]));
        Assert.Equal([complete, partial], Archives("remote"));
        Run("restore -n app --yes --restore-to latest").Succeeds("is newer, but partial");
        Run($"restore -n app --yes --restore-to out --backup {partial}").Succeeds("done with warnings", "is partial");
        Assert.Equal((false, true, false), (Exists("latest/later"), Exists("out/later"), Exists("out/a.txt")));

        Sh("chmod 600 data/a.txt");
        RunAsUser("run --force").Succeeds("2 pruned");
        Assert.DoesNotContain("PARTIAL", Assert.Single(Archives("remote")));
    }

    [Theory]
    [InlineData("tar-zstd", "could not prune")]
    [InlineData("borg", "cannot compact")]
    public void A_prune_that_fails_fails_the_step_and_the_new_backup_stays(string type, string message)
    {
        Job("app", new { backup = Backup(type, type == "borg" ? new { keep = new { secondly = 1 } } : null) });
        Run("backup").Succeeds();
        Sh("echo second > data/a.txt");
        StandIn("borg", """[ "$1" != compact ] || { echo cannot compact >&2; exit 2; }; exec "$REAL" "$@" """);

        // Not even root can delete a file that is a mount point.
        Try($"""unshare --mount bash -c 'for file in save/app/*.zst; do mount --bind $file $file; done; "{Executable}" backup --force'""")
            .Fails(message, "otherwise done");

        Run("restore -n app --yes --restore-to out").Succeeds();
        Assert.Equal("second\n", Read("out/a.txt"));
    }
}
