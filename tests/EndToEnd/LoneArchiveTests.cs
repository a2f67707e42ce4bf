using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd;

/// <summary><c>restore --archive</c>.</summary>
public sealed class LoneArchiveTests(Lab lab) : ModuleSandbox(lab)
{
    [Theory]
    [InlineData("tar-zstd", null, "")]
    [InlineData("tar-zstd", "passphrase", "--key-file key")]
    [InlineData("tar-zstd", "age", "--private-key identity")]
    [InlineData("tar7zip", "passphrase", "--key-file key")]
    public void An_archive_under_any_name_restores_with_no_config(string type, string protection, string flags)
    {
        MakeAwkwardTree("data");
        Write("key", Key + "\n");
        var recipient = Sh("age-keygen -o identity 2> /dev/null; age-keygen -y identity");
        var file = Alone(type, new
        {
            encryption_key = protection == "passphrase" ? Key : null,
            age_recipients = protection == "age" ? recipient : null,
        });
        if (protection is not null)
        {
            Run($"restore --archive {file} --restore-to out").Fails("does not open without its key", "--key-file");
            Assert.Equal("", Sh("find . -maxdepth 1 -name 'out*'"));
        }

        Run($"restore --archive {file} --restore-to out {flags} --dry-run --path sub --path nothing").Fails("holds no \"nothing\"");
        var log = Run($"restore -v --archive {file} --restore-to out {flags}").Succeeds("restore  done", "its own checksums").Text;

        Assert.Equal(Tree("data"), Tree("out"));
        Assert.DoesNotContain("ecret", log);
        Assert.Equal("", Sh("find home -type f -not -path '*/stores/*'; find tmp -mindepth 1; ls -d out?* 2> /dev/null || :"));
    }

    [Fact]
    public void The_passphrase_may_come_from_a_variable_or_be_typed()
    {
        var file = Alone("tar7zip", new { encryption_key = "right one" });

        Try($"VBACKUP_KEY=wrong '{Executable}' restore --archive {file} --restore-to out").Fails("does not open with that key");
        Try($"VBACKUP_KEY='right one' '{Executable}' restore --archive {file} --restore-to out").Succeeds();
        using var terminal = new Terminal(Root, Variables, $"'{Executable}' restore --archive {file} --restore-to typed");

        Assert.DoesNotContain("right one", terminal.Shows("Passphrase").Press("right one", "Enter").Shows("exit code 0").Text);
        Assert.Equal((Tree("data"), Tree("data")), (Tree("out"), Tree("typed")));
    }

    [Fact]
    public void A_folder_that_is_not_empty_takes_merge_and_a_yes_and_what_is_replaced_is_kept()
    {
        var restore = $"restore --archive {Alone("tar-zstd", null)} --restore-to data";
        Sh("echo newer | tee data/a.txt data/sub/b.txt data/own");

        Run(restore).Fails("--merge");
        Run($"{restore} --merge").Exits(1, "--yes");
        Run($"{restore} --merge --yes --dry-run").Succeeds("merge into");
        Assert.Equal("newer\n", Read("data/a.txt"));
        Run($"{restore} --merge --yes --path a.txt").Succeeds("kept in");

        Assert.Equal("one\nnewer\nnewer\nnewer", Sh("cat data/a.txt data/sub/b.txt data/own data.vbackup-restore-*/old/a.txt"));
    }

    [Theory]
    [InlineData("home")]
    [InlineData("data/a.txt")]
    public void A_killed_restore_is_undone_even_where_no_home_folder_can_be_written(string home)
    {
        var file = Alone("tar-zstd", null);
        (Variables["HOME"], Variables["XDG_STATE_HOME"]) = (At(home), "");
        using var restore = StartAndStallInTar($"restore --archive {file} --restore-to new/out");
        Assert.True(Exists("new/out"));

        restore.Kill();

        Eventually.Holds(() => !Exists("new") && Try("find home tmp -type f -not -path '*/stores/*'").Output == "", () => restore.Errors);
    }

    [Fact]
    public void A_manifest_beside_it_is_used_and_damage_is_named()
    {
        Sh("head -c 300000 /dev/urandom > data/random");
        Job("app", new { backup = Backup() });
        Run("backup").Succeeds();
        Run("restore --archive save/app/*.zst --restore-to out").Succeeds("checked by its manifest");
        Overwrite("save/app");

        Run("restore --archive save/app/*.zst --restore-to second").Fails("is damaged: its SHA-256");
        Sh("rm -r save/app/.vbackup");
        Run("restore --archive save/app/*.zst --restore-to second").Fails("is damaged");

        Assert.False(Exists("second"));
    }

    /// <summary>Makes an archive, and removes all else of the installation.</summary>
    private string Alone(string type, object config)
    {
        Job("app", new { backup = Backup(type, config) });
        Run("backup").Succeeds();
        var name = Archives("save/app")[0];
        var file = $"found{name[name.IndexOf('.')..]}";
        Sh($"mv save/app/{name} {file}; rm -r save volumes config.json");
        (Variables["TMPDIR"], Variables["DOTNET_EnableDiagnostics"]) = (At("tmp"), "0");
        return file;
    }
}
