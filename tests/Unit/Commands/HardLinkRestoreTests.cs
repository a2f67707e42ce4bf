namespace VBackup.Tests.Unit.Commands;

/// <summary>Each name of a file can be restored without its other names.</summary>
public sealed class HardLinkRestoreTests : InProcessSandbox
{
    [Theory]
    [InlineData("backup")]
    [InlineData("sync")]
    public void Either_folder_comes_back_alone_with_its_links_among_each_other(string step)
    {
        var sync = new { type = "local", config = new { path = "remote" }, interval = Frame("DAILY") };
        Job("app", step == "backup" ? new { backup = Backup() } : new { sync });
        Sh("""
            mkdir data/x data/y; cd data/x
            long=$(printf 'n%.0s' {1..150})
            echo plain > plain; echo long > $long; echo odd > $'odd\xff'; truncate -s 2M sparse; echo end >> sparse
            chmod 640 plain; ln -s /etc/hostname link
            cp -al . ../y; ln plain again; ln plain ../y/again
            """);
        Run(step).Succeeds();
        Sh("cp -a data/x x; cp -a data/y y");

        foreach (var folder in new[] { "x", "y" })
        {
            Run($"restore -n app --yes --path {folder} --restore-to out-{folder}").Succeeds();

            Assert.Equal(Tree(folder), Tree($"out-{folder}/{folder}"));
            Assert.Equal(folder, Sh($"ls -A out-{folder}"));
        }
    }

    [Theory]
    [InlineData("a.txt", "z.txt")]
    [InlineData("z.txt", "a.txt")]
    public void One_name_is_restored_in_place_and_the_other_is_left_alone(string lost, string other)
    {
        Job("app", new { backup = Backup() });
        Sh("ln data/a.txt data/z.txt");
        Run("backup").Succeeds();
        Sh($"rm data/{lost}; echo newer > data/{other}");

        Run($"restore -n app --dry-run --path {lost}").Succeeds();
        Run($"restore -n app --yes --path {lost}").Succeeds();

        Assert.Equal("one\n", Read($"data/{lost}"));
        Assert.Equal("newer\n", Read($"data/{other}"));
    }
}
