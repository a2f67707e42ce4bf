namespace VBackup.Tests.Unit.Commands;

public sealed class StorageTests : StatusSandbox
{
    private static readonly object CopyPerJob = new { name = "usb", type = "local", config = new { path = "usb/{job}" } };

    [Fact]
    public void A_source_is_a_whole_job_which_is_named_after_its_file_and_uses_the_default_storage()
    {
        Storages(new { @default = new { path = "disk", sync = CopyPerJob } });
        Write("volumes/photos.json", """{ "source_path": "./data" }""");

        Run("run").Succeeds("photos  backup    done     DAILY", "photos  sync usb  done");

        Assert.Single(Archives("disk/photos"));
        Run("restore -n photos --from usb --restore-to out --yes").Succeeds();
        Assert.Equal(Tree("data"), Tree("out"));
        Run("validate --strict").Succeeds();
    }

    [Fact]
    public void Without_timeframes_a_backup_is_daily_and_keeps_days_weeks_and_months()
    {
        Write("timeframes.json", new { OTHER = new { interval = "1h" } });
        Job("app", new { backup = new { type = "tar-zstd" } });
        Run("run").Succeeds("DAILY");
        var first = Points("").Single();
        Pass(TimeSpan.FromHours(2));
        Run("run").Succeeds("not due");

        BackUpEvery(TimeSpan.FromDays(31), times: 5);
        Assert.Equal(6, Points("").Length);

        // Seven days that have a backup are kept, however far apart they are.
        BackUpEvery(TimeSpan.FromDays(31), times: 2);
        Assert.Equal(7, Points("").Length);
        Assert.DoesNotContain(first, Points(""));
    }

    [Theory]
    [InlineData("""{ }""", 2)]
    [InlineData("""{ "keep": { "daily": 3 } }""", 3)]
    [InlineData("""{ "timeframes": { "frame": "DAILY" } }""", 2)]
    [InlineData("""{ "timeframes": { "frame": "DAILY", "amount": 4 } }""", 4)]
    public void A_job_overrides_the_retention_of_its_storage_in_either_form(string backup, int kept)
    {
        Storages(new { @default = new { keep = new { daily = 2 } } });
        Write("volumes/app.json", $$"""{ "source_path": "./data", "backup": {{backup}} }""");

        BackUpEvery(TimeSpan.FromDays(1), times: 5);

        Assert.Equal(kept, Points("").Length);
    }

    [Fact]
    public void A_job_adds_its_module_options_to_those_of_the_storage_that_it_names()
    {
        Storages(new { Other = new { path = "other", config = new { exclude = "a.txt" } } });
        Job("adds", new { storage = "other", backup = new { config = new { level = 1 } } });
        Job("replaces", new { storage = "other", backup = new { config = new { exclude = "sub" } } });

        Run("run").Succeeds();

        Assert.Equal("./\n./sub/\n./sub/b.txt", Tar("other/adds/*.zst", "-t").Trim());
        Assert.Equal("./\n./a.txt", Tar("other/replaces/*.zst", "-t").Trim());
    }

    [Fact]
    public void A_job_with_a_module_or_only_syncs_of_its_own_takes_nothing_from_the_default_storage()
    {
        Storages(new { @default = new { path = "disk", max_age = "1h", sync = CopyPerJob } });
        Job("own", new { backup = Backup() });
        Job("direct", new { sync = Usb(path: "mirror") });

        Assert.Equal("backup done, sync done", Outcomes("run").Replace("backup skipped, ", "").Replace(", sync skipped", ""));

        Assert.Equal("own", Sh("ls save"));
        Assert.False(Exists("disk") || Exists("usb"));
    }

    [Fact]
    public void A_job_turns_off_what_it_does_not_want_of_its_storage()
    {
        var drill = new { frame = "DAILY", command = "false" };
        Storages(new { @default = new { drill, sync = CopyPerJob, max_age = "2d", check = new { type = "changed" } } });
        Job("app", new { sync = false, max_age = false, backup = new { drill = false, check = false } });
        Run("run").Succeeds();

        Pass(TimeSpan.FromDays(2.5));

        AssertStatus("warning", "long due");
        Run("run").Succeeds("backup  done");
        Assert.False(Exists("usb"));
    }

    [Theory]
    [InlineData("""  "comment": "none" """, 2.1)]
    [InlineData("""  "max_age": "5d" """, 5.1)]
    [InlineData("""  "backup": { "timeframes": { "frame": "WEEKLY" } } """, 14.1)]
    [InlineData("""  "schedule": "0 4 * * 0" """, 14.1)]
    public void A_job_is_overdue_by_the_max_age_of_its_storage_unless_it_runs_less_often(string keys, double days)
    {
        Storages(new { @default = new { max_age = "2d", schedule = "30 3 * * *" } });
        Write("volumes/app.json", $$"""{ "source_path": "./data", {{keys}} }""");
        Run("run").Succeeds();

        Pass(TimeSpan.FromDays(days - 0.2));
        AssertStatus("good");

        Pass(TimeSpan.FromDays(0.2));
        AssertStatus("overdue");
    }

    [Theory]
    [InlineData("""{ "source_path": "./data", "storage": "nsa" }""", "volumes/app.json:1: \"nsa\" is not among the storages")]
    [InlineData("""{ "source_path": "./data", "storage": "nas" }""", "config.json:")]
    [InlineData("""{ "source_path": "./data", "keep": { "daily": 3 } }""", "It belongs in \"backup\"")]
    public void A_mistake_fails_only_the_jobs_that_it_concerns_and_is_shown_where_it_stands(string job, string message)
    {
        Storages(new { nas = new { keep = new { dayly = 3 } } });
        Write("volumes/app.json", job);
        Job("sound", new { });

        Run("run").Fails(message);

        Assert.Single(Archives("save/sound"));
    }

    [Theory]
    [InlineData("""  "snyc": { "type": "local" } """, "Did you mean \"sync\"?")]
    [InlineData("""  "bakup": { "verify": true } """, "Did you mean \"backup\"?")]
    [InlineData("""  "nme": "other" """, "Did you mean \"name\"?")]
    [InlineData("""  "backup": { "kep": { "daily": 90 } } """, "Did you mean \"keep\"?")]
    [InlineData("""  "backup": { "config": { "levl": 1 } } """, "Did you mean \"level\"?")]
    [InlineData("""  "backup": { "config": { "encryption_key": false } } """, "cannot be turned off")]
    [InlineData("""  "backup": { "sync": false } """, "It belongs at the top")]
    [InlineData("""  "drill": false """, "It belongs in \"backup\"")]
    public void A_mistaken_override_fails_although_the_storage_has_that_setting(string keys, string message)
    {
        var config = new { level = 3, encryption_key = "key" };
        Storages(new { @default = new { config, keep = new { daily = 2 }, sync = CopyPerJob } });
        Write("volumes/app.json", $$"""{ "source_path": "./data", {{keys}} }""");

        Run("validate").Fails(message);
    }

    [Fact]
    public void A_misspelled_default_storage_is_not_replaced_by_plain_archives()
    {
        Storages(new { defualt = new { config = new { encryption_key = "key" }, sync = CopyPerJob } });
        Job("app", new { });

        Run("run").Fails("the base file has only \"defualt\"");
    }

    [Fact]
    public void Frames_without_amounts_do_not_cut_the_retention_of_a_storage_to_one_backup()
    {
        Storages(new { counted = new { timeframes = new { frame = "DAILY", amount = 14 } } });
        var backup = new { timeframes = new { frame = "HOURLY" } };
        Job("app", new { backup });

        BackUpEvery(TimeSpan.FromDays(1), times: 3);
        Assert.Equal(3, Points("").Length);

        Job("app", new { storage = "counted", backup });
        Run("validate").Fails("Add an \"amount\"");
    }

    private void Storages(object storages) => Write("config.json", new { save_dir = "save", tmp_dir = "tmp", storages });

    private void BackUpEvery(TimeSpan pause, int times)
    {
        for (var run = 0; run < times; run++)
        {
            Pass(pause);
            Run("backup").Succeeds("done");
        }
    }
}
