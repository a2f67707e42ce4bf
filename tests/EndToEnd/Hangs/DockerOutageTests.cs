using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Hangs;

/// <summary>Each test has an engine of its own, which it stops.</summary>
public sealed class DockerOutageTests : ServiceSandbox
{
    private readonly DockerDaemon _docker = new();
    private readonly string _app;

    public DockerOutageTests(Lab lab)
        : base(lab)
    {
        Variables["DOCKER_HOST"] = _docker.Address;
        _app = _docker.Start("app");
        Job("app", new { backup = Backup(), setup = new { containers = _app, capture = "direct" } });
    }

    [Fact]
    public void A_command_waits_for_an_engine_that_is_restarted_and_starts_the_container()
    {
        using var run = StartAndStallInTar("run");
        _docker.Stop();
        Write("go", "");
        Eventually.Holds(() => Sh("cat save/.module_data/app/logs/*").Contains("waiting for Docker"), () => run.Errors);

        _docker.StartAgain();

        run.Wait().Fails("cannot reach Docker", $"Docker went away while {_app} was stopped");
        Assert.Equal("running", _docker.State(_app));
    }

    [Fact]
    public void The_service_keeps_trying_until_the_engine_is_back_and_says_so()
    {
        // The job's upload follows the failed backup, and has the job's lock from then on.
        Sh("head -c 5M /dev/urandom > data/large");
        var setup = new { containers = _app, capture = "direct" };
        var slowSync = Merge(LocalSync(controller: null), new { bandwidth_limit = "5k", setup = new { } });
        Job("app", new { backup = Merge(Backup(), new { setup }), sync = slowSync });
        Run("backup").Succeeds();
        Write("data/new", "");
        Job("app", new { backup = Merge(Backup(), new { setup, timeframes = Frame("WEEKLY") }), sync = slowSync });
        Write("service.json", new { check_every = "17h" });
        using var service = StartAndStallInTar("serve");
        _docker.Stop();
        Write("go", "");
        service.Says($"keeps trying to start {_app}");
        service.Says("Docker does not answer");

        _docker.StartAgain();

        service.Says($"{_app} running again");
        Run("run").Exits(2, "the sync of app is running");
        Assert.Equal("running", _docker.State(_app));
    }

    [Fact]
    public void An_engine_that_hangs_holds_up_no_job_that_does_without_it()
    {
        BaseKeys = new { labels = new { enabled = true } };
        Job("plain", new { backup = Backup() });
        ServeOnline();
        _docker.Signal("STOP");
        try
        {
            Wire.Send(TriggerTopic, new { operation = "run", id = "all" });

            Eventually.Holds(() => Archives("save/plain").Length == 1, () => "the job without Docker has not run");
            Assert.False(Exists("save/.module_data/app/history.jsonl"), "the job with Docker was waited for");
        }
        finally
        {
            _docker.Signal("CONT");
        }

        Assert.Contains("app backup done", Gist(AnswerTo("all")));
    }

    protected override void CleanUp()
    {
        base.CleanUp();
        _docker.Dispose();
    }
}
