using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd;

public sealed class CommandLineTests(Lab lab) : SyncSandbox(lab)
{
    private readonly Lab _lab = lab;

    [Fact]
    public void A_second_run_exits_with_2_or_waits()
    {
        Job("app", new { backup = Backup() });
        using var first = StartAndStallInTar("run");
        Run("run").Exits(2, "--wait");
        Run("status").Succeeds();
        using var second = Start("run --wait");
        Eventually.Holds(() => second.Errors.Contains("waiting"), () => second.Errors);

        Write("go", "");

        first.Wait().Succeeds("done");
        second.Wait().Succeeds("skipped");
    }

    [Fact]
    public void A_run_leaves_the_temporary_files_of_a_command_that_only_looks()
    {
        Job("app", new { backup = Backup(), sync = Sync() });
        Run("run").Succeeds();
        StandIn("rsync", """touch "$ROOT/reached"; while [ ! -e "$ROOT/go" ] && [ -d "$ROOT" ]; do sleep 0.05; done; exec "$REAL" "$@" """);
        using var listing = Start("backups --from sync");
        Eventually.Holds(() => Exists("reached"), () => listing.Errors);

        Run("run").Succeeds("skipped");
        Write("go", "");

        listing.Wait().Succeeds("DAILY");
    }

    [Fact]
    public void A_dry_run_explains_everything_and_changes_nothing()
    {
        Variables["DOCKER_HOST"] = _lab.Docker.Address;
        var container = _lab.Docker.Start("app");
        Job("app", new { backup = Backup("tar7zip"), sync = Sync(), setup = new { containers = container, before = "touch hook-ran" } });
        var before = Everything();

        Run("run --dry-run").Succeeds(
            "backup  would run   DAILY has never run",
            "before hook: touch",
            $"stop {container}",
            "$ tar ",
            "| 7z a",
            "sync    would run",
            "$ rsync");

        Assert.Equal(before, Everything());

        // Reading the destination takes a private folder in tmp, which is gone afterwards.
        string Everything() => Sh("touch -d @0 tmp") + Tree(Root) + _lab.Docker.StartedAt(container);
    }

    [Fact]
    public void An_ordinary_user_backs_up_and_restores_from_the_xdg_folders()
    {
        Variables.Remove("VBACKUP_CONFIG");
        Variables["XDG_CONFIG_HOME"] = Variables["XDG_DATA_HOME"] = "";
        Write("home/.config/vbackup/config.json", "{}");
        Write(
            "home/.config/vbackup/volumes/docs.json",
            new { name = "docs", source_path = "~/docs", backup = Backup(config: new { encryption_key = "a key" }) });
        Sh(
            $"cp -r '{Path.GetDirectoryName(Executable)}' program; chmod -R a+rX program; mv data home/docs; chmod 555 home/docs/sub; "
            + "chown -R 4321:4321 home");
        var original = Tree("home/docs");
        const string AsUser = "setpriv --reuid 4321 --regid 4321 --clear-groups program/vbackup";

        Sh($"{AsUser} run; echo newer > home/docs/sub/b.txt; {AsUser} restore -n docs --yes");

        Assert.Single(Archives("home/.local/share/vbackup/docs"));
        Assert.Equal(original, Tree("home/docs"));
    }
}
