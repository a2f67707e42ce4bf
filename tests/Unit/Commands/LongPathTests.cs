using System.Formats.Tar;

namespace VBackup.Tests.Unit.Commands;

/// <summary>A tree may be deeper than the longest path that the kernel takes.</summary>
public sealed class LongPathTests : InProcessSandbox
{
    private static readonly string Name = new('d', 200);
    private static readonly string Deep = string.Join('/', Enumerable.Repeat(Name, 45));

    public LongPathTests() => Sh($"""
        cd data
        for level in $(seq 45); do mkdir {Name}; cd {Name}; done
        echo deep > file; echo odd > $'\xff\n'; ln -s file link; ln -s /etc absolute; mkdir -m 550 closed
        truncate -s 1M sparse; echo end >> sparse
        """);

    [Fact]
    public void An_archive_of_it_restores_in_place_and_merged_with_all_links()
    {
        Sh(AtTheBottom("data", "ln file hard; ln file /proc/self/fd/7/hard; ln /proc/self/fd/7/a.txt a.txt"));
        Job("app", new { backup = Backup() });
        var original = Tree("data");
        Run("backup").Succeeds("done  ");

        Sh(AtTheBottom("data", "echo changed > file; touch later"));
        Run("restore -n app --yes").Succeeds("done  ");
        Assert.Equal(original, Tree("data"));

        Sh(AtTheBottom("data", "echo changed > file; echo stays > later"));
        Run("restore -n app --yes --merge").Succeeds("done  ");
        Assert.Equal("deep\nstays", Sh(AtTheBottom("data", "cat file later")));
    }

    [Fact]
    public void A_long_path_can_be_chosen_or_left_out()
    {
        Job("app", new { backup = Backup() });
        Run("backup").Succeeds();

        Run($"restore -n app --yes --restore-to one --path {Deep}/file").Succeeds();
        Run("restore -n app --yes --restore-to other --path sub").Succeeds();

        Assert.Equal("file", Sh("find one ! -type d -printf '%f'"));
        Assert.Equal("other\nother/sub\nother/sub/b.txt", Sh("find other"));
        Run($"restore -n app --dry-run --path {Deep}/file").Succeeds("replace");
        Run($"restore -n app --dry-run --path {Deep}/nothing").Fails("the backup holds no");
    }

    [Fact]
    public void An_archive_in_the_format_of_GNU_tar_restores_too()
    {
        Sh(AtTheBottom("data", "ln file hard"));
        Sh("find data -execdir touch -hd 2020-01-01 {} +");
        Job("app", new { backup = Backup() });
        Sh("mkdir -p save/app; tar -c --format=gnu -C data . | zstd -q > save/app/2020-01-01_03-00-00_DAILY_app_backup.tar.zst");

        Run("restore -n app --yes --restore-to out").Succeeds();

        Assert.Equal(Tree("data"), Tree("out"));
    }

    [Fact]
    public void A_long_path_in_an_archive_does_not_lead_through_a_symlink()
    {
        Job("app", new { backup = Backup() });
        Sh("mkdir -p outside save/app");
        using (var tar = new TarWriter(File.Create(At("made.tar"))))
        {
            tar.WriteEntry(new PaxTarEntry(TarEntryType.SymbolicLink, "./way") { LinkName = At("outside") });
            tar.WriteEntry(new PaxTarEntry(TarEntryType.RegularFile, $"./way/{Deep}/file"));
        }

        Sh("zstd -q < made.tar > save/app/2020-01-01_03-00-00_DAILY_app_backup.tar.zst");

        Run("restore -n app --yes --restore-to out").Fails("way, which is not a folder");

        Assert.Equal("", Sh("ls -A outside; find . -maxdepth 1 -name '*vbackup-restore*'"));
    }

    [Fact]
    public void A_mirror_takes_it_gives_it_back_and_deletes_it()
    {
        Job("app", new { sync = new { type = "local", config = new { path = "remote" }, interval = new { frame = "DAILY" } } });
        Run("sync").Succeeds("done  ");
        Run("verify").Succeeds("5 files");

        Run("restore -n app --yes --restore-to out").Succeeds("done  ");
        Assert.Equal(Tree("data"), Tree("out"));

        Sh($"rm -r data/{Name}");
        Run("sync --force").Succeeds("done  ");
        Assert.False(Exists($"remote/{Name}"));
    }

    [Fact]
    public void A_drill_counts_it_and_leaves_nothing_behind()
    {
        Job("app", new { backup = Merge(Backup(), new { drill = new { frame = "WEEKLY" } }) });

        Run("run").Succeeds("drill   done  ", "7 files");

        Assert.Equal("", Sh("find save tmp -name 'vbackup-*'"));
    }

    protected override string Tree(string directory) => Sh($$"""
        cd {{directory}}
        (find . -printf '%d %f %y %U:%G %m %T@ %n %l\n'; find . -type f -execdir sha256sum {} +) | LC_ALL=C sort | cat -v
        """);

    /// <summary>A script that runs in the deepest folder, with the top folder open as descriptor 7.</summary>
    private static string AtTheBottom(string top, string script) =>
        $"cd {top}; exec 7< .; for level in $(seq 45); do cd {Name}; done; {script}";
}
