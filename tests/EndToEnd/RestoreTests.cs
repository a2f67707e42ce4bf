using System.Text.RegularExpressions;
using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd;

public sealed class RestoreTests : Sandbox
{
    [Fact]
    public void The_result_is_the_backup_plus_what_is_excluded_and_the_old_data_is_kept()
    {
        Sh("mkdir data/sub/cache; echo cached > data/sub/cache/c");
        Job("app", new { backup = Backup(config: new { exclude = "cache" }) });
        Run("backup").Succeeds();
        var (original, inode) = (Tree("data"), Sh("stat -c %i data"));
        Sh("echo newer > data/a.txt; echo added > data/sub/added");

        var kept = Regex.Match(Run("restore -n app --yes").Succeeds().Output, @"kept in (\S+)").Groups[1].Value;

        Assert.Equal(original, Tree("data"));
        Assert.Equal(inode, Sh("stat -c %i data"));
        Assert.Equal(("newer\n", "added\n"), (Read($"{kept}/a.txt"), Read($"{kept}/sub/added")));
    }

    [Fact]
    public void An_earlier_restore_point_is_chosen_by_its_id()
    {
        Job("app", new { backup = Backup(amount: 2) });
        Run("backup").Succeeds();
        Sh("echo second > data/a.txt");
        Run("backup --force").Succeeds();

        Run($"restore -n app --yes --backup {Run("backups --json").Json["backups"][1]["id"]}").Succeeds();

        Assert.Equal("one\n", Read("data/a.txt"));
        Run("restore -n app --yes --backup 1999").Exits(1, "vbackup backups");
    }

    [Fact]
    public void Paths_replace_only_themselves()
    {
        Job("app", new { backup = Backup() });
        Run("backup").Succeeds();
        Sh("echo newer | tee data/a.txt data/sub/b.txt data/sub/added");

        Run("restore -n app --yes --path ./sub/b.txt").Succeeds();
        Run("restore -n app --yes --path nowhere").Fails("the backup holds no \"nowhere\"");
        Run("restore -n app --yes --path ../data").Exits(1);

        Assert.Equal(("newer\n", "two\n", "newer\n"), (Read("data/a.txt"), Read("data/sub/b.txt"), Read("data/sub/added")));
    }

    [Fact]
    public void A_folder_that_is_not_empty_needs_merge()
    {
        Job("app", new { backup = Backup() });
        Run("backup").Succeeds();
        Write("out/sub/mine", "mine");

        Run("restore -n app --yes --restore-to out").Fails("--merge");
        Run("restore -n app --yes --restore-to out --merge").Succeeds();

        Assert.Equal(("mine", "two\n"), (Read("out/sub/mine"), Read("out/sub/b.txt")));
    }

    [Theory]
    [InlineData("tar-zstd", "truncate -s -9 save/app/*.tar.*", "SHA-256")]
    [InlineData("tar-zstd", "rm -r save/app/.vbackup; truncate -s -2 save/app/*.tar.*", "is damaged")]
    [InlineData("tar-zstd", "rm -r save/app/.vbackup; truncate -s 0 save/app/*.tar.*", "is damaged")]
    [InlineData("tar7zip", "rm -r save/app/.vbackup; truncate -s 100 save/app/*.tar.*", "7z")]
    [InlineData(
        "tar7zip",
        "rm -r save/app/.vbackup; f=$(ls save/app/*.7z); rm $f; tar -c -C data . > t; head -c 512 t | 7z a -si $f",
        "breaks off")]
    public void A_damaged_archive_leaves_live_data_untouched(string type, string damage, string message)
    {
        Job("app", new { backup = Backup(type) });
        Run("backup").Succeeds();
        Sh($"echo newer > data/a.txt; {damage}");
        var live = Tree("data");

        Run("restore -n app --yes").Fails(message);

        Assert.Equal(live, Tree("data"));
        Assert.Empty(Directory.GetDirectories(Root, "data.v*"));
    }

    [Theory]
    [InlineData("tar7zip")]
    [InlineData("tar-zstd")]
    public void A_wrong_key_is_named_as_the_cause(string type)
    {
        Job("app", new { backup = Backup(type, new { encryption_key = "right one" }) });
        Run("backup").Succeeds();
        Job("app", new { backup = Backup(type, new { encryption_key = "other one" }) });

        Sh("rm -r data");

        Run("restore -n app --yes").Fails("the encryption_key is wrong");

        Assert.Empty(Directory.GetDirectories(Root, "data*"));
    }

    [Fact]
    public void An_empty_backup_made_after_a_disaster_is_restored_only_by_name()
    {
        Job("app", new { backup = Backup(amount: 2) });
        Run("backup").Succeeds();
        Sh("rm -r data/*");
        Run("backup --force --accept-changes").Succeeds();
        Write("data/new", "new");

        Run("restore -n app --yes").Fails("Choose an earlier one");

        Assert.True(Exists("data/new"));
        Run($"restore -n app --yes --backup {Run("backups --json").Json["backups"][0]["id"]}").Succeeds("holds no files");
    }

    [Fact]
    public void Sources_within_each_other_are_restored_one_by_one()
    {
        var source_path = new[] { new { path = "./data", name = "app" }, new { path = "./data/sub", name = "db" } };
        Job("app", new { source_path, backup = Backup(config: new { exclude = "./app/sub" }) });
        Run("backup").Succeeds();
        Sh("echo newer | tee data/a.txt data/sub/b.txt");

        Run("restore -n app --yes").Fails("one by one");
        Run("restore -n app --yes --path app").Succeeds();
        Run("restore -n app --yes --path db").Succeeds();

        Assert.Equal(("one\n", "two\n"), (Read("data/a.txt"), Read("data/sub/b.txt")));
    }

    [Fact]
    public void After_a_kill_while_extracting_the_live_data_is_whole_and_recover_clears_the_rest()
    {
        Job("app", new { backup = Backup() });
        Run("backup").Succeeds();
        Sh("echo newer > data/a.txt");
        var live = Tree("data");
        using var restore = StartAndStallInTar("restore -n app --yes");
        restore.CutPower();
        restore.Wait();
        Assert.Single(Directory.GetDirectories(Root, "data.v*"));

        Run("recover").Succeeds();

        Assert.Equal(live, Tree("data"));
        Assert.Empty(Directory.GetDirectories(Root, "data.v*"));
    }

    [Theory]
    [InlineData("tar -cPf t --transform 's,^a.txt,../../escaped,' -C data a.txt", 3)]
    [InlineData("tar -cPf t --transform \"s,^a.txt,$PWD/escaped,\" -C data a.txt", 0)]
    [InlineData("ln -s $PWD data/link; tar -cf t --transform 's,^a.txt,link/escaped,' -C data link a.txt", 3)]
    public void An_archive_cannot_write_outside_the_target(string makeTar, int exitCode)
    {
        Job("app", new { backup = Backup() });
        Sh($"{makeTar}; mkdir -p save/app; zstd -q t -o save/app/2024-01-01_00-00-00_DAILY_app_backup.tar.zst");

        Run("restore -n app --yes --restore-to out").Exits(exitCode);

        Assert.False(Exists("escaped"));
    }

    [Fact]
    public void A_mount_point_gets_its_contents_swapped()
    {
        Job("app", new { source_path = "./mounted", backup = Backup() });

        var output = Sh($"""
            mkdir mounted; unshare --mount bash -ec '
              mount -t tmpfs none mounted; echo old > mounted/file
              "{Executable}" backup -q; echo new > mounted/file
              "{Executable}" restore -q -n app --yes; cat mounted/file
              "{Executable}" backup -q --force; tar -tf save/app/*.tar.zst'
            """);

        Assert.Equal("old\n./\n./file", output);
    }

    [Fact]
    public void Without_a_terminal_it_needs_yes_and_a_dry_run_only_shows_the_plan()
    {
        Job("app", new { backup = Backup() });
        Run("backup").Succeeds();
        Sh("echo newer > data/a.txt");

        Run("restore -n app").Exits(1, "--yes");
        Run("restore --yes").Exits(1, "--name");
        Run("restore -n app --yes --restore-to --dry-run").Exits(1, "--restore-to needs a value");
        Run("restore -n app --yes --dry-run").Succeeds($"replace {At("data")}");

        Assert.Equal("newer\n", Read("data/a.txt"));
    }
}
