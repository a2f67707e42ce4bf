using System.Text.Json.Nodes;

namespace VBackup.Tests.Unit.Commands;

public sealed class ArchiveTests : InProcessSandbox
{
    [Theory]
    [InlineData("", true)]
    [InlineData("--bare", false)]
    public void A_star_in_an_exclude_stops_at_a_slash_except_under_bare(string flag, bool keepsDeepLog)
    {
        Sh("mkdir data/cache data/sub/cache; touch data/top.log data/sub/deep.log data/cache/x data/sub/cache/y");
        Job("app", new { backup = Backup(config: new { exclude = (string[])["./*.log", "./cache/"] }) });

        Run($"backup {flag}").Succeeds();

        string[] kept =
        [
            "./",
            "./a.txt",
            "./sub/",
            "./sub/b.txt",
            "./sub/cache/",
            "./sub/cache/y",
            .. keepsDeepLog ? ["./sub/deep.log"] : Array.Empty<string>(),
        ];
        Assert.Equal(kept, Entries("app"));
    }

    [Fact]
    public void Excludes_of_named_sources_are_written_for_paths_in_the_archive()
    {
        Sh("cp -r data other; touch data/x.tmp other/sub/y.tmp");
        Job("app", new
        {
            source_path = new[] { new { path = "./data", name = "one" }, new { path = "./other", name = "two" } },
            backup = Backup(config: new { exclude = (string[])["./one/sub", "two/a.txt", "*.tmp"] }),
        });

        Run("backup").Succeeds();

        Assert.Equal(["./one/", "./one/a.txt", "./two/", "./two/sub/", "./two/sub/b.txt"], Entries("app"));
    }

    [Fact]
    public void A_store_inside_the_source_is_left_out_of_the_backup_and_survives_the_restore()
    {
        Write("config.json", new { save_dir = "data/backups", tmp_dir = "tmp" });
        Job("app", new { backup = Backup(amount: 2) });

        Run("backup").Succeeds("done     DAILY");
        Run("backup --force").Succeeds("done     DAILY");
        Run("restore -n app --yes").Succeeds();

        var archives = Archives("data/backups/app");
        Assert.Equal(2, archives.Length);
        Assert.DoesNotContain("backups/app", Tar($"data/backups/app/{archives[1]}", "--list"));
    }

    [Fact]
    public void Frames_share_one_file_whose_manifest_names_no_files()
    {
        Job("app", new { backup = new { type = "tar-zstd", timeframes = new[] { Frame("DAILY"), Frame("WEEKLY"), Frame("MONTHLY", 0) } } });

        Run("backup").Succeeds();

        var archives = Archives("save/app");
        Assert.Equal(2, archives.Length);
        Assert.Equal("2 600", Sh($"stat -c '%h %a' save/app/{archives[0]}"));
        var manifest = JsonNode.Parse(Read($"save/app/.vbackup/{archives[1]}.json"));
        Assert.Equal(Sh($"sha256sum save/app/{archives[1]}")[..64], (string)manifest["sha256"]);
        Assert.Equal((1, 4), ((int)manifest["format"], (int)manifest["entries"]));
        Assert.DoesNotContain("a.txt", manifest.ToJsonString());
    }

    private string[] Entries(string job) => Tar($"save/{job}/*.tar.zst", "--list | LC_ALL=C sort").Split('\n');
}
