using System.Text.Json.Nodes;
using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd;

public sealed class CommandLineTests(Lab lab) : SyncSandbox(lab)
{
    private readonly Lab _lab = lab;

    [Theory]
    [InlineData("")]
    [InlineData("bogus")]
    [InlineData("run --bogus")]
    [InlineData("run --name")]
    [InlineData("run --name nobody")]
    [InlineData("restore --from elsewhere")]
    [InlineData("history --limit 0")]
    public void Bad_usage_exits_with_1(string arguments) => Assert.DoesNotContain("   at ", Run(arguments).Exits(1).Text);

    [Fact]
    public void A_missing_config_exits_with_3() => Run("run -c nowhere.json").Fails("there is no such config file");

    [Theory]
    [InlineData("run")]
    [InlineData("save")]
    [InlineData("sync")]
    [InlineData("list")]
    [InlineData("version")]
    public void Every_flag_of_version_2_may_stand_before_the_operation(string operation)
    {
        Job("run", new { backup = Backup() });

        Run("-n run -c config.json --dry-run --trace -d -q -f --no-docker --no-reporting --override-disabled --print-command -o "
            + "--hide-command "
            + $"--restore-to x --manual --all --ignore-time-checks --ignore-additional-check --ignore-checks {operation}").Succeeds();
    }

    [Theory]
    [InlineData("", false, false)]
    [InlineData("--show-command", true, false)]
    [InlineData("-o", true, true)]
    [InlineData("--debug", true, true)]
    [InlineData("-v --hide-command", false, false)]
    [InlineData("-v --hide-command --show-command", true, false)]
    public void Flags_decide_whether_commands_and_their_output_show(string flags, bool command, bool output)
    {
        Job("app", new { backup = Backup(), setup = new { before = "echo spoken" } });

        var result = Run($"run {flags}").Succeeds();

        Assert.Equal((command, output), (result.Errors.Contains("$ tar "), result.Errors.Contains("| spoken")));
        Assert.Single(result.Output.TrimEnd().Split('\n'));
    }

    [Fact]
    public void Quiet_prints_nothing_but_trouble()
    {
        Job("app", new { backup = Backup() });
        Assert.Empty(Run("run -q").Succeeds().Text);

        Sh("rm -r data");
        Run("run -q -f > /dev/null").Fails("does not exist");
    }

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
    public void Status_history_and_backups_tell_what_happened()
    {
        Job("app", new { max_age = "2d", backup = Backup() });
        Run("status").Succeeds("never (overdue)  now");

        var run = Run("run --json").Succeeds().Json["steps"][0];

        var (status, size) = (Run("status --json").Json["steps"][0], new FileInfo(At($"save/app/{Archives("save/app")[0]}")).Length);
        Assert.Equal(("done", false, size), ((string)status["last_result"]["outcome"], (bool)status["overdue"], (long)status["bytes"]));
        Assert.Equal(TimeSpan.FromDays(0.99), (DateTimeOffset)status["next_due"] - (DateTimeOffset)status["last_success"]);
        Assert.True(JsonNode.DeepEquals(run, Run("history --json").Json["steps"][0]));
        Assert.Equal(size, (long)Run("backups --json").Json["backups"][0]["bytes"]);
        Assert.Equal("tar-zstd", (string)Run("list --json").Json["jobs"][0]["backup"]["type"]);
    }

    [Fact]
    public void Validate_fails_on_errors_and_with_strict_on_warnings()
    {
        Job("app", new { colour = "red", backup = Backup() });
        Run("validate").Succeeds("volumes/app.json:2: unknown key \"colour\"");
        Run("validate --strict").Fails();

        Job("app", new { backup = Backup(config: new { encrytion_key = "x" }) });
        Run("validate").Fails("volumes/app.json:5: unknown key \"encrytion_key\" in backup.config. Did you mean \"encryption_key\"?");
        Assert.False(Exists("save"));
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
