using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd;

public sealed class RestoreTests : Sandbox
{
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

        Run($"restore -n app --yes --backup {Points("")[0]}").Fails(message);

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
    [InlineData("tar -cPf t --transform 's,^a.txt,../../escaped,' -C data a.txt", "Member name contains '..'")]
    [InlineData("tar -cPf t --transform \"s,^a.txt,$PWD/escaped,\" -C data a.txt", null)]
    [InlineData("ln -s $PWD data/link; tar -cf t --transform 's,^a.txt,link/escaped,' -C data link a.txt", "link/escaped: Cannot open")]
    public void An_archive_cannot_write_outside_the_target(string makeTar, string refusal)
    {
        Job("app", new { backup = Backup() });
        Sh($"{makeTar}; mkdir -p save/app; zstd -q t -o save/app/2024-01-01_00-00-00_DAILY_app_backup.tar.zst");

        var result = Run("restore -n app --yes --restore-to out");

        _ = refusal is null ? result.Succeeds() : result.Fails(refusal);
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
}
