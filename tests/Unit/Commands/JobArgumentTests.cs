namespace VBackup.Tests.Unit.Commands;

public sealed class JobArgumentTests : InProcessSandbox
{
    public JobArgumentTests()
    {
        Job("db", new { backup = Backup() });
        Job("backup", new { backup = Backup() });
    }

    [Theory]
    [InlineData("run JOB --dry-run")]
    [InlineData("--dry-run backup JOB")]
    [InlineData("sync --dry-run JOB")]
    [InlineData("restore --path a.txt JOB --dry-run")]
    [InlineData("list JOB")]
    [InlineData("status JOB --json")]
    [InlineData("history JOB")]
    [InlineData("backups JOB")]
    [InlineData("validate JOB --json")]
    public void A_plain_argument_does_what_the_flag_does_even_if_it_is_the_name_of_a_command(string command)
    {
        Run("run").Succeeds();
        var flagged = Run(command.Replace("JOB", "--name backup", StringComparison.Ordinal)).Succeeds();

        var plain = Run(command.Replace("JOB", "backup", StringComparison.Ordinal)).Succeeds();

        Assert.Equal(flagged.Text, plain.Text);
        Assert.DoesNotMatch(@"\bdb\b", plain.Text);
    }

    [Theory]
    [InlineData("run dv", "there is no job \"dv\"")]
    [InlineData("verify dv", "there is no job \"dv\"")]
    [InlineData("run ''", "there is no job \"\"")]
    [InlineData("run db --name backup", "\"db\" and --name \"backup\" name different jobs")]
    [InlineData("run db backup", "name only one job, not \"db\" and \"backup\"")]
    [InlineData("run --forse db", "unknown command or option \"--forse\"")]
    [InlineData("run db --forse", "unknown command or option \"--forse\"")]
    [InlineData("restore db --archive a.tar.zst --restore-to out", "--archive knows no job")]
    public void A_mistake_is_named_and_nothing_runs(string command, string cause)
    {
        Run(command).Exits(1, cause);

        Assert.Empty(Archives("save/db"));
    }

    [Fact]
    public void The_same_job_may_be_named_both_ways()
    {
        Run("run db -n db").Succeeds("done");

        Assert.Empty(Archives("save/backup"));
    }

    [Theory]
    [InlineData("run ''", "backup\ndb\n")]
    [InlineData("restore --yes d", "db\n")]
    [InlineData("run db ''", "")]
    [InlineData("run -n db ''", "")]
    public void Jobs_are_suggested_until_one_is_named(string typed, string suggestions) =>
        Assert.Equal(suggestions, Run($"completion bash -- {typed}").Succeeds().Output);

    [Fact]
    public void Now_passes_the_time_and_the_checks_and_leaves_longer_frames_alone()
    {
        var timeframes = new[] { Frame("DAILY"), Frame("WEEKLY") };
        Job("db", new { backup = new { type = "tar-zstd", timeframes, check = new { type = "file-age" } } });
        Run("run").Succeeds();
        var first = Archives("save/db");
        Pass(TimeSpan.FromHours(1));
        Assert.DoesNotContain("--now", Run("run").Succeeds("not due until").Text);
        Run("run db").Succeeds("(DAILY); --now runs it anyway");

        Run("run db --now").Succeeds("done");

        Assert.Contains("WEEKLY", Assert.Single(Archives("save/db").Intersect(first)));
        Assert.Contains("DAILY", Assert.Single(Archives("save/db").Except(first)));
    }

    [Fact]
    public void Now_runs_a_manual_job_only_by_name_and_passes_no_guard()
    {
        Job("db", new { manual = true, backup = Backup() });
        Run("backup --now").Succeeds("manual job");
        Run("backup db --now").Succeeds("done");
        Sh("rm -r data/*");

        Run("backup db --now").Fails("holds no files");
    }
}
