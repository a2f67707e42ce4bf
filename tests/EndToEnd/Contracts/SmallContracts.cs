using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Contracts;

/// <summary>What every check, controller and reporter has to do, and that no module of any kind is without its suite.</summary>
public sealed class SmallContracts(Lab lab) : ModuleSandbox(lab)
{
    private static readonly string[] CheckTypes = ["changed", "file-age", "usetime"], ReporterTypes = ["mqtt", "text-file"];
    private static readonly string[] ControllerTypes = ["mqtt", "ping", "wol"];

    public static TheoryData<string> Checks => [.. CheckTypes];

    public static TheoryData<string> Controllers => [.. ControllerTypes];

    public static TheoryData<string> Reporters => [.. ReporterTypes];

    [Fact]
    public void Every_module_that_the_program_has_is_under_contract()
    {
        Assert.Equal(TypesOf("backup"), Suites<BackupContract>(suite => suite.Type));
        Assert.Equal(TypesOf("sync"), Suites<SyncContract>(suite => suite.Type));
        Assert.Equal(TypesOf("check"), CheckTypes);
        Assert.Equal(TypesOf("controller"), ControllerTypes);
        Assert.Equal(TypesOf("reporter"), ReporterTypes.Concat(NotifierContract.Types).Order());
    }

    [Theory]
    [MemberData(nameof(Checks))]
    public void A_check_lets_the_first_run_pass_then_waits_for_its_reason_and_changes_nothing_by_looking(string type)
    {
        Job("app", new
        {
            backup = Backup(
            check: type == "usetime" ? new { type, file = "data/use", targeted_usetime = 5 } : (object)new { type })
        });
        Run("backup").Succeeds("done");
        Run("backup --ignore-time-check").Succeeds("skipped");

        Write("data/use", new { usetime = 6 });
        var before = Everything();
        Run("backup --ignore-time-check --dry-run").Succeeds("would run");
        Assert.Equal(before, Everything());
        Run("backup --ignore-time-check").Succeeds("done");
    }

    [Theory]
    [MemberData(nameof(Controllers))]
    public void A_controller_holds_back_a_sync_while_its_device_is_off_and_the_sync_stays_due(string type)
    {
        using var card = new NetworkCard();
        var (device, auth) = (DockerDaemon.Unique("nas"), new { host = "127.0.0.1", port = Lab.Broker.Port });
        Write("service.json", new { mqtt = new { auth, base_topic = device }, devices = new { name = device } });
        using var controller = Start("serve");
        using var wire = new Wire(Lab.Broker.Port, $"device/{device}/#");
        wire.Await($"device/{device}/controller/status ENABLED");

        Define(Lab.FreePort(), timeout: 1);
        Run("sync --dry-run").Succeeds();
        Assert.Empty(card.Packets);
        Assert.Empty(wire.On($"device/{device}/controller/from/#"));
        _ = type == "wol" ? Run("sync").Fails("did not wake") : Run("sync").Succeeds("skipped");
        Assert.False(Exists("remote"));

        Define(Lab.Ssh.Port, timeout: 30);
        wire.Send($"device/{device}/status", "Online");
        Run("sync").Succeeds("done");

        void Define(int port, int timeout) => Job("app", new
        {
            sync = new
            {
                type = "local",
                config = new { path = "remote" },
                interval = new { frame = "DAILY" },
                controller = type switch
                {
                    "mqtt" => new { type, device, start = false, auth },
                    "wol" => new { type, mac = NetworkCard.Mac, card.Broadcast, address = "127.0.0.1", port, start_timeout_sec = timeout },
                    _ => (object)new { type, address = "127.0.0.1", port, timeout },
                },
            },
        });
    }

    [Theory]
    [MemberData(nameof(Reporters))]
    public void A_reporter_tells_successes_from_failures_is_silent_in_a_dry_run_and_never_stops_a_backup(string type)
    {
        var topic = DockerDaemon.Unique("contract");
        using var witness = new Witness(Lab.Broker, topic);
        Job("good", new { backup = Backup() });
        Job("bad", new { source_path = "./missing", backup = Backup() });
        Report(Lab.Broker.Port, "report");

        Run("run --dry-run").Fails("does not exist");
        Assert.Equal("", Heard());
        Run("run").Fails("does not exist");
        Assert.Matches("(?is)bad.backup failed.*good.backup done", Heard());

        Report(Lab.FreePort(), "no/such/folder");
        Run("run -n good --force").Succeeds("done", $"{type} reports were not delivered");

        void Report(int port, string path) =>
            Write(
                "reporting.json", type == "mqtt"
                    ? new { type, base_topic = topic, auth = new { host = "127.0.0.1", port } }
                    : (object)new { type, path });

        string Heard() => type == "mqtt" ? string.Join('\n', witness.Take()) : Exists("report") ? Read("report") : "";
    }

    private IEnumerable<string> Suites<T>(Func<T, string> typeOf)
        where T : IDisposable =>
        GetType().Assembly.GetTypes().Where(type => type.IsSubclassOf(typeof(T)) && !type.IsAbstract).Select(type =>
        {
            using var suite = (T)Activator.CreateInstance(type, Lab);
            return typeOf(suite);
        }).Order();
}
