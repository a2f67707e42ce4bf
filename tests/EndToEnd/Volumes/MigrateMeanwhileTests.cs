using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Volumes;

/// <summary>What others do to containers while a migration is under way.</summary>
public sealed class MigrateMeanwhileTests(Lab lab, TwoEngines engines) : EngineSandbox(lab, engines)
{
    private const string Switch = $"migrate --to $FAR {Helper} --yes --start";

    [Theory]
    [InlineData("docker rm -f app; docker run -d --name app -e NEW=1 $APP", "or replaced app on the source")]
    [InlineData("docker pause app", "or replaced app on the source")]
    [InlineData("docker start late", "or replaced late on the source")]
    [InlineData("far run -d --name visitor $APP", "visitor started to use the volume data")]
    public void A_change_during_the_first_pass_stops_the_switch(string change, string complaint)
    {
        Volume("data", "echo x > f");
        Variables["APP"] = "--network none --stop-signal KILL -v data:/d box sleep 9999";
        Sh("docker run -d --name app $APP; docker create --name late $APP");
        using var run = StartAndStallInRsync("--inplace", $"{Switch} --replace");

        Sh($"{change}; touch go");

        run.Wait().Fails(complaint);
        Assert.NotEqual("exited", Near.State("app"));
        Assert.Equal("", Far.Docker("ps", "-q", "-f", "name=app"));
    }

    [Fact]
    public void A_switch_is_undone_if_the_original_is_started()
    {
        var (app, result) = SwitchWhile("docker start");

        result.Fails($"something else has started {app} on the source");
        Assert.Equal(("running", "exited"), (Near.State(app), Far.State(app)));
    }

    [Fact]
    public void A_switch_stands_if_the_original_is_removed()
    {
        var (app, result) = SwitchWhile("docker rm");

        result.Succeeds();
        Assert.Equal("running", Far.State(app));
    }

    [Fact]
    public void A_switch_stands_if_the_source_goes_out_of_reach()
    {
        var app = StartSlowApp(Far);
        StandIn("ssh", """[ ! -e "$ROOT/down" ] || exit 255; echo $$ >> "$ROOT/clients"; exec "$REAL" -F "$ROOT/ssh_config" "$@" """);
        using var run = Start($"migrate --from $FAR --to {Near.Address} {Helper} --yes --start");
        Eventually.Holds(() => run.HasExited || Near.Docker("ps").Contains(app), () => run.Errors);

        Try("touch down; kill $(cat clients); touch data/go");

        run.Wait().Succeeds($"cannot tell whether {app} stayed stopped");
        Assert.Equal(("running", "exited"), (Near.State(app), Far.State(app)));
    }

    [Fact]
    public void One_that_Docker_restarts_while_another_is_being_stopped_is_switched()
    {
        // The later one is stopped first. That makes the other exit, and takes until it runs again.
        string[] shared = ["-v", $"{At("data")}:/d"];
        var app = Near.Start(
            "app", "[ -e /d/gone ] || { until [ -e /d/gone ]; do sleep 0.1; done; exit 1; }; : > /d/back",
            ["--restart", "unless-stopped", .. shared]);
        Near.Start("db", "trap ': > /d/gone; until [ -e /d/back ]; do sleep 0.1; done; exit 0' TERM", shared);

        Run(Switch).Succeeds();

        Assert.Equal(("exited", "running", true), (Near.State(app), Far.State(app), Exists("data/back")));
    }

    /// <summary>A switch waits for its health check, and that for the file <c>data/go</c>.</summary>
    private string StartSlowApp(DockerDaemon engine) => engine.Start(
        "app", ":", "-v", $"{At("data")}:/d", "--health-cmd", "[ -e /d/go ]", "--health-interval", "200ms", "--health-start-period", "1h");

    private (string Container, Result Result) SwitchWhile(string command)
    {
        var app = StartSlowApp(Near);
        using var run = Start(Switch);
        Eventually.Holds(() => run.HasExited || Far.Docker("ps").Contains(app), () => run.Errors);
        Sh($"{command} {app}; touch data/go");
        return (app, run.Wait());
    }
}
