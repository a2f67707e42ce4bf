using System.Net;
using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd;

public sealed class ParallelSyncTests : Sandbox
{
    private readonly Lab _lab;

    // To vbackup, each port is a server of its own.
    private readonly Relay[] _servers;

    public ParallelSyncTests(Lab lab)
    {
        _lab = lab;
        _servers = [.. Enumerable.Range(0, 3).Select(_ => new Relay(new IPEndPoint(IPAddress.Loopback, lab.Ssh.Port), _ => long.MaxValue))];
        Variables["DOCKER_HOST"] = lab.Docker.Address;
        Write("config.json", new { save_dir = "save", tmp_dir = "tmp", max_parallel = 2 });
        Sh("mkdir remote");
    }

    private int Waiting => Directory.GetFiles(Root, "waiting-*").Length;

    [Fact]
    public void Syncs_to_different_servers_run_side_by_side_up_to_the_limit_and_each_keeps_its_record_and_log()
    {
        Job("app", new { backup = Backup(), sync = new[] { Rsync("one", 0), Rsync("two", 1), Rsync("three", 2) } });
        using var run = StartAndStallTransfers(expected: 2);

        Write("go", "");

        run.Wait().Succeeds();
        Run("run").Succeeds("one    skipped", "two    skipped", "three  skipped");
        foreach (var name in new[] { "one", "two", "three" })
        {
            Assert.Equal($"/remote/{name}", Sh($"grep -ho '/remote/[a-z]*' save/.module_data/app/logs/*_sync-{name}.log | sort -u"));
            Run($"restore -n app --yes --from {name} --restore-to out-{name}").Succeeds();
            Assert.Equal(Tree("data"), Tree($"out-{name}"));
        }
    }

    [Fact]
    public void With_the_temporary_folder_in_the_source_no_sync_sends_the_keys_of_another()
    {
        Write("config.json", new { save_dir = "save", tmp_dir = "data/tmp", max_parallel = 2 });
        Job("app", new { sync = new[] { Rsync("one", 0), Rsync("two", 1) } });
        using var run = StartAndStallTransfers(expected: 2);

        Write("go", "");

        run.Wait().Succeeds();
        Assert.Equal("", Sh("find remote -path '*/tmp/*'; ls data/tmp"));
    }

    [Fact]
    public void A_job_waits_for_one_that_shares_its_container_while_another_goes_ahead_and_a_kill_is_recorded_for_both()
    {
        var (shared, other) = (_lab.Docker.Start("shared"), _lab.Docker.Start("other"));
        Job("a", new { sync = Rsync("a", 0), setup = new { containers = shared } });
        Job("b", new { sync = Rsync("b", 1), setup = new { containers = shared } });
        Job("c", new { sync = Rsync("c", 2), setup = new { containers = other } });
        using var run = StartAndStallTransfers(expected: 2);

        run.Kill();

        run.Wait();
        Assert.Equal(["running", "running"], new[] { shared, other }.Select(_lab.Docker.State));
        var killed = Run("history --json").Json["steps"].AsArray().Where(step => (string)step["outcome"] == "cancelled");
        Assert.Equal(["a", "c"], killed.Select(step => (string)step["job"]).Order());
    }

    [Theory]
    [InlineData("rsync-ssh")]
    [InlineData("borg-ssh")]
    [InlineData("sftp")]
    public void All_syncs_to_one_server_share_one_connection_which_ends_with_the_run(string type)
    {
        foreach (var name in new[] { "a", "b", "c" })
        {
            var (host, place) = (_lab.Ssh.Login(port: _servers[0].Port), At($"remote/{name}"));
            object config = type switch
            {
                "rsync-ssh" => new { host, path_prefix = place, dirname = "app" },
                "borg-ssh" => new { host, directory = place, keep = new { daily = 1 } },
                _ => new { host, remote_path = place },
            };
            Job(name, new { sync = new { type, config, interval = Frame("DAILY") } });
        }

        Run("sync").Succeeds("a  sync    done", "b  sync    done", "c  sync    done");

        Assert.Equal(1, _servers[0].Connections);
        Assert.Equal("", Sh("ls -A tmp"));
        Eventually.Holds(() => Sh($"ss -Htn state established 'dport = {_servers[0].Port}'") == "", () => "the connection is still open");
    }

    protected override void CleanUp() => Array.ForEach(_servers, server => server.Dispose());

    private object Rsync(string name, int server) => new
    {
        name,
        type = "rsync-ssh",
        config = new { host = _lab.Ssh.Login(port: _servers[server].Port), path_prefix = At($"remote/{name}"), dirname = "app" },
        interval = Frame("DAILY"),
    };

    /// <summary>Each transfer waits for the file <c>go</c>.</summary>
    private Child StartAndStallTransfers(int expected)
    {
        StandIn("rsync", """
            if [[ "$*" == *--delete* ]]; then touch "$ROOT/waiting-$$"; while [ ! -e "$ROOT/go" ] && [ -d "$ROOT" ]; do sleep 0.05; done; fi
            exec "$REAL" "$@"
            """);
        var run = Start("run");
        Eventually.Holds(() => Waiting >= expected || run.HasExited, () => run.Output + run.Errors);
        Thread.Sleep(1500);
        Assert.True(Waiting == expected, $"{Waiting} transfers have begun:\n{run.Output}{run.Errors}");
        return run;
    }
}
