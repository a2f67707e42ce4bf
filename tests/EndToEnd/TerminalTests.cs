using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd;

public sealed class TerminalTests(Lab lab) : SyncSandbox(lab)
{
    private readonly Lab _lab = lab;

    [Fact]
    public void Restore_asks_for_job_origin_and_restore_point_shows_its_plan_and_waits_for_a_yes()
    {
        Variables["DOCKER_HOST"] = _lab.Docker.Address;
        var container = _lab.Docker.Start("wiki");
        Job("another", new { backup = Backup() });
        Job("wiki", new { backup = Backup(amount: 2), sync = Sync(), setup = new { containers = container } });
        Run("run").Succeeds();
        var original = Tree("data");
        Sh("echo second > data/a.txt");
        Run("run --force").Succeeds();
        var oldest = Archives("remote/app")[0][..19];

        using var terminal = Open("restore");
        terminal.Shows("Which job?").Shows("> another").Press("Down", "Enter")
            .Shows("From where?").Shows("(2 backups)").Press("Down", "Enter")
            .Shows("Which restore point?").Shows(oldest).Press("Down", "Enter")
            .Shows($"({oldest}) from root@127.0.0.1").Shows($"replace {At("data")}").Shows($"stop {container}").Shows("Restore? [y/N]");
        Assert.Equal("second\n", Read("data/a.txt"));
        terminal.Press("yes", "Enter").Shows("restore  done").Shows("exit code 0");

        Assert.Equal(original, Tree("data"));
    }

    [Theory]
    [InlineData("Enter", "Nothing was changed")]
    [InlineData("C-c", "exit code 130")]
    public void Restore_changes_nothing_without_a_yes(string key, string ending)
    {
        Job("app", new { backup = Backup() });
        Run("backup").Succeeds();
        Sh("echo newer > data/a.txt");

        using var terminal = Open("restore");
        terminal.Shows("Restore? [y/N]").Press(key).Shows(ending);

        Assert.Equal("newer\n", Read("data/a.txt"));
    }

    [Fact]
    public void A_progress_bar_shows_while_a_step_runs_and_is_gone_afterwards()
    {
        Sh("head -c 4000000 /dev/urandom > data/large");
        Job("app", new { backup = Backup() });
        Run("backup").Succeeds();
        StandIn(
            "tar",
            """ "$REAL" "$@" | { dd bs=1M count=2 iflag=fullblock status=none; while [ ! -e "$ROOT/go" ] && [ -d "$ROOT" ]; do sleep 0.05; done; cat; } """);

        using var terminal = Open("backup --force");
        terminal.Shows("app  backup  archiving  [#####");
        Write("go", "");

        Assert.DoesNotContain("archiving", terminal.Shows("exit code 0").Text);
    }

    [Theory]
    [InlineData("", true)]
    [InlineData("1", false)]
    public void Tables_are_drawn_and_coloured_unless_no_color_is_set(string noColor, bool coloured)
    {
        Variables["NO_COLOR"] = noColor;
        Job("app", new { backup = Backup() });

        using var terminal = Open($"backup; '{Executable}' status");

        Assert.Equal(coloured, terminal.Shows("│ JOB").Shows("exit code 0").TextWithColours.Contains('\e'));
    }

    private Terminal Open(string arguments) => new(Root, Variables, $"'{Executable}' {arguments}");
}
