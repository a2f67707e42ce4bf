using System.Text.Json.Nodes;

namespace VBackup.Tests.Unit.Commands;

public sealed class UsageTests : InProcessSandbox
{
    [Theory]
    [InlineData("", "Required command was not provided")]
    [InlineData("bogus", "unknown command or option \"bogus\"")]
    [InlineData("run --bogus", "unknown command or option \"--bogus\"")]
    [InlineData("run --name", "Required argument missing for option: '--name'")]
    [InlineData("run --name nobody", "no job")]
    [InlineData("restore --from elsewhere", "no terminal to ask on")]
    [InlineData("history --limit 0", "--limit")]
    public void Bad_usage_exits_with_1(string arguments, string cause) =>
        Assert.DoesNotContain("   at ", Run(arguments).Exits(1, cause).Text);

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
        Assert.Contains("does not exist", Run("run -q -f").Fails("failed").Errors);
    }

    [Fact]
    public void Status_history_and_backups_tell_what_happened()
    {
        Job("app", new { max_age = "2d", backup = Backup() });
        Run("status").Succeeds("never", "now", "app is not fully backed up yet: backup: no success yet");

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
        Run("validate --strict").Fails("unknown key \"colour\"");

        Job("app", new { backup = Backup(config: new { encrytion_key = "x" }) });
        Run("validate").Fails("volumes/app.json:5: unknown key \"encrytion_key\" in backup.config. Did you mean \"encryption_key\"?");
        Assert.False(Exists("save"));
    }

    [Fact]
    public void Without_a_config_completion_offers_no_names_and_no_error()
    {
        Assert.Empty(Run("completion bash -- run -c nowhere.json --name ''").Succeeds().Text);
        Assert.Equal("hour\nday\nweek\n", Run("completion bash -- init --every ''").Output);
    }
}
