using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd;

/// <summary>A storage of restic repositories, with the check that skips unchanged data.</summary>
public sealed class ResticStorageTests : ServiceSandbox
{
    private const string Night = "run --ignore-time-checks";

    public ResticStorageTests(Lab lab)
        : base(lab)
    {
        var config = new { encryption_key = "key" };
        var storage = new { type = "restic", config, keep = new { daily = 1 }, check = new { type = "changed" } };
        BaseKeys = new { storages = new { @default = storage } };
        Write("config.json", Merge(new { save_dir = "save", tmp_dir = "tmp" }, BaseKeys));
        Write("volumes/app.json", new { source_path = "./data" });
    }

    [Theory]
    [InlineData("{ }", "--keep-daily=1")]
    [InlineData("""{ "keep": { "hourly": 24, "yearly": 2 } }""", "--keep-hourly=24 --keep-yearly=2\n")]
    [InlineData("""{ "config": { "keep": { "within": "3d" } } }""", "--keep-within=3d --keep-last=1\n")]
    [InlineData("""{ "type": "restic", "config": { "encryption_key": "own" } }""", "--keep-daily=7 --keep-weekly=4 --keep-monthly=6\n")]
    public void Restic_prunes_by_the_retention_of_the_job_or_else_of_its_storage(string backup, string rules)
    {
        Write("volumes/app.json", $$"""{ "source_path": "./data", "backup": {{backup}} }""");

        Run("run --dry-run").Succeeds($"--group-by= {rules}");
    }

    [Fact]
    public void An_amount_is_refused_in_the_job_that_has_it()
    {
        Job("app", new { backup = new { timeframes = new { frame = "DAILY", amount = 30 } } });

        Run("validate").Fails("volumes/app.json", "takes no \"amount\"");
    }

    [Fact]
    public void The_data_of_a_forgotten_snapshot_is_freed_also_after_a_prune_that_failed()
    {
        Sh("head -c 3M /dev/urandom > data/big; head -c 4M /dev/urandom > data/stays");
        Run(Night).Succeeds("done");

        // This restic forgets the snapshots, but fails before it has freed their data.
        StandIn("restic", """case " $* " in *" --prune "*) shift 2; "$REAL" forget "$@"; exit 1;; esac; exec "$REAL" "$@" """);
        Sh("rm data/big");
        Run(Night).Fails("prune");
        Sh("rm bin/restic");
        Write("volumes/app.json", new { source_path = "./data", backup = new { config = new { keep = new { secondly = 9 } } } });

        Run(Night).Succeeds("backup  done");

        Assert.InRange(int.Parse(Sh("du -sk --apparent-size save/app/data | cut -f1")), 4096, 6144);
        Run(Night).Succeeds("nothing changed");
    }

    [Fact]
    public void A_write_through_mmap_to_a_page_that_was_dirty_at_the_last_backup_is_a_change()
    {
        MountDisk("disk", "ext4");
        Sh("mkdir disk/app; head -c 4096 /dev/zero > disk/app/pages");
        Write("volumes/app.json", new { source_path = "./disk/app" });
        Write("app.py", """
            import mmap, os, time
            file = open("disk/app/pages", "r+b")
            pages = mmap.mmap(file.fileno(), 0)
            pages[8:13] = b"dirty"
            open("dirty", "w")
            while not os.path.exists("go"):
                time.sleep(0.05)
            pages[:4] = b"last"
            """);
        using var app = new Child(["python3", "app.py"], Root, Variables);
        AwaitFile("dirty");
        Run(Night).Succeeds("done");

        Sh("touch go");
        app.Wait().Succeeds();

        Run(Night).Succeeds("backup  done");
        Run("restore -n app --yes --restore-to out").Succeeds();
        Assert.StartsWith("last", Read("out/pages"));
    }

    [Theory]
    [InlineData("rm key", "key")]
    [InlineData("echo other > key", "encryption_key")]
    public void A_key_that_is_gone_or_replaced_does_not_pass_for_no_change(string change, string cause)
    {
        Write("key", "first");
        Job("app", new { source_path = "./data", backup = new { config = new { encryption_key = new { file = "key" } } } });
        Run(Night).Succeeds("done");
        Run(Night).Succeeds("nothing changed");

        Sh(change);

        Run(Night).Fails(cause);
    }

    [Fact]
    public void A_job_with_another_frame_than_its_storage_has_a_slot_when_that_frame_is_due()
    {
        BaseKeys = new { storages = new { @default = new { schedule = "30 3 * * *" } } };
        Write("config.json", Merge(new { save_dir = "save", tmp_dir = "tmp" }, BaseKeys));
        Write("volumes/app.json", new { source_path = "./data", backup = new { timeframes = new { frame = "WEEKLY" } } });
        Write("volumes/quick.json", new { source_path = "./data", backup = new { timeframes = new { frame = "HOURLY" } } });
        Run("run").Succeeds("done");

        Assert.InRange(NextDue("app") - DateTimeOffset.Now, TimeSpan.FromDays(6.9), TimeSpan.FromDays(8.1));
        Assert.Equal(30, NextDue("app").LocalDateTime.Minute);
        Assert.Equal(0, NextDue("app").Second + NextDue("quick").Second + (NextDue("quick").Minute % 5));
        Assert.InRange(NextDue("quick") - DateTimeOffset.Now, TimeSpan.FromMinutes(58), TimeSpan.FromMinutes(65));

        DateTimeOffset NextDue(string job) => DateTimeOffset.Parse((string)Run($"status {job} --json").Json["steps"][0]["next_due"]);
    }

    [Fact]
    public void A_monitor_hears_of_a_night_on_which_the_service_finds_no_change()
    {
        using var monitor = new Receiver();
        Write("timeframes.json", new { DAILY = new { interval = "3s" } });
        Run("run").Succeeds("done");
        Write("reporting.json", new { type = "healthchecks", url = monitor.Url });

        Serve(new { check_every = "1s" }).Says("nothing changed since");

        Assert.Equal("/", monitor.Await(1)[0].Path);
        Assert.Single(Points(""));
    }
}
