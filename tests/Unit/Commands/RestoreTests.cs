using System.Text.RegularExpressions;

namespace VBackup.Tests.Unit.Commands;

public sealed class RestoreTests : InProcessSandbox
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
        Run("restore -n app --yes --path ../data").Exits(1, "--path cannot hold");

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

    [Theory]
    [InlineData("--archive data/a.txt --restore-to out", "does not end as an archive does")]
    [InlineData("--archive none.tar.zst --restore-to out", "there is no file")]
    [InlineData("--archive data/a.txt", "--restore-to")]
    [InlineData("--archive data/a.txt --restore-to out -n app", "knows no job")]
    [InlineData("-n app --yes --key-file key", "go with --archive")]
    public void Bad_usage_with_a_lone_archive_is_named(string flags, string message) =>
        Run($"restore {flags}").Exits(1, message);
}
