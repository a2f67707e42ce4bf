using System.Text;
using System.Text.Json;
using System.Text.Json.Nodes;
using VBackup.Core;
using VBackup.Core.Onboarding.Writing;

namespace VBackup.Tests.Unit.Commands;

public sealed class InitTests : InProcessSandbox
{
    private const string First = "init --source data --store archive";

    public InitTests()
    {
        Variables["VBACKUP_CONFIG"] = At("etc/config.json");
        // init only looks whether these are installed. What it sets up with them is run by the end-to-end tests.
        Sh("for tool in gpg restic; do printf '#!/bin/sh\\nexit 9\\n' > bin/$tool; chmod +x bin/$tool; done");
    }

    [Theory]
    [InlineData("", "--source")]
    [InlineData("--source ./nothing", "is not a folder")]
    [InlineData("--source /dev/null", "is not a folder or a file")]
    [InlineData("--source ''", "name a folder")]
    [InlineData("--source nothing", "If it is a volume: cannot reach Docker")]
    [InlineData("--source data --source /", "--name")]
    [InlineData("--source data --name a/b", "cannot be part of a file name")]
    [InlineData("--source data --backup-to .", "overlap their own source")]
    [InlineData("--source data --name new --backup-to data", "overlap their own source")]
    [InlineData("--source data/sub --name data --backup-to .", "overlap their own source")]
    [InlineData("--source .", "overlap their own source")]
    [InlineData("--source data --copy-to data/copy", "overlap its own source")]
    [InlineData("--source data --backup-to usb --copy-to usb", "would overlap the backups")]
    [InlineData("--source data --backup-to etc/backups", "lies in the config folder")]
    [InlineData("--source data --copy-to etc/copy", "lies in the config folder")]
    [InlineData("--source home --name data --backup-to .", "not encrypted backups")]
    [InlineData("--source data --backup-to config.json/below", "config.json is a file")]
    [InlineData("--source data --every year", "--every")]
    [InlineData("--source data --every 1", "--every takes hour|day|week")]
    [InlineData("--source data --copy-to me@localhost:backups", "sftp://user@host:port/path")]
    [InlineData("--source data --copy-to sftp://me:marker@localhost/backups", "with no password")]
    [InlineData("--source data --copy-to sftp://-oProxyCommand=x/backups", "write an SSH server as")]
    [InlineData("--source data --copy-to sftp://localhost:0/backups", "write an SSH server as")]
    [InlineData("--source data --copy-to s3://key:marker@bucket", "write a bucket as")]
    [InlineData("--source data --copy-to rclone::webdav,pass=marker:x", "rclone:remote:path")]
    [InlineData("--source data --copy-to usb/%h", "get a folder there anyway")]
    [InlineData("--source data --backup-to s3://bucket --copy-to usb", "no store on this machine")]
    [InlineData("--source data --backup-to s3://bucket --store archive", "only restic")]
    [InlineData("--source data --key-file nothing", "no file with a key")]
    public void A_mistake_is_named_and_nothing_is_written(string flags, string message)
    {
        var before = Everything();

        Assert.DoesNotContain("marker", Run($"init {flags}").Exits(1, message).Text);

        Assert.Equal(before, Everything());
    }

    [Fact]
    public void A_first_init_writes_a_storage_a_private_key_and_a_small_job_and_shows_the_key_once()
    {
        var result = Run($"{First} --copy-to usb --verbose").Succeeds("same disk", "trial file", "password manager");

        var key = Read("etc/secrets/backup.key").Trim();
        Assert.Contains(key, result.Output);
        Assert.DoesNotContain(key, result.Errors + Read("etc/config.json"));
        Assert.Equal("700 600", Sh("stat -c %a etc/secrets etc/secrets/backup.key | xargs"));
        Assert.Equal(At("etc-backups"), (string)Config("etc/config.json")["save_dir"]);
        Assert.Equal(At("usb/%h/{job}"), (string)Storage()["sync"][0]["config"]["path"]);
        Assert.Equal("source_path", Assert.Single(Config("etc/volumes/data.json").AsObject()).Key);
        Assert.False(Exists("usb"));
        Run("validate --strict").Succeeds();

        Assert.DoesNotContain(key, Run("init --source data/a.txt").Succeeds("a.txt.json").Text);
        Assert.Equal(key, Read("etc/secrets/backup.key").Trim());
    }

    [Fact]
    public void A_dry_run_writes_nothing_and_json_names_the_key_file_only()
    {
        var before = Everything();
        Run($"{First} --copy-to usb --dry-run").Succeeds("would write", "\"changed\"", "backup.key");
        Assert.Equal(before, Everything());

        var result = Run($"{First} --json").Succeeds("Keep it off this machine");

        Assert.DoesNotContain(File.ReadAllText((string)result.Json["key_file"]).Trim(), result.Text);
        Assert.Equal(At("etc-backups/data"), (string)result.Json["jobs"][0]["store"]);
    }

    [Fact]
    public void A_key_file_is_never_replaced()
    {
        Write("etc/secrets/backup.key", "left by a killed init\n");
        Write("other.key", "other");

        Run($"{First} --key-file other.key").Exits(1, "never replaced");
        Run(First).Succeeds("left by a killed init");

        Assert.Equal("left by a killed init\n", Read("etc/secrets/backup.key"));
    }

    [Fact]
    public void A_failure_while_writing_takes_back_what_was_written()
    {
        Write("old", "before");
        DraftFile[] files = [new(At("new"), "x"), new(At("old"), "after", Original: "before"), new(At("data/a.txt"), "x")];

        Assert.Contains("nothing was set up", Assert.Throws<BackupException>(() => DraftFile.WriteAll(files)).Message);

        Assert.False(Exists("new"));
        Assert.Equal("before one\n", $"{Read("old")} {Read("data/a.txt")}");
    }

    [Fact]
    public void A_later_init_overrides_in_its_job_and_a_later_copy_is_added_once_for_all_jobs()
    {
        Run("init --copy-to usb").Succeeds("discover --write");
        Run("init --source data").Succeeds();
        var config = Read("etc/config.json");

        Run("init --source home --every hour --backup-to fast").Succeeds($"-> {At("fast/home")}");
        Run("init --source bin --store archive").Exits(1, "Drop --store");
        Assert.Equal(config, Read("etc/config.json"));

        Assert.DoesNotContain("do not get", Run("init --copy-to second/usb").Succeeds("copy usb-2").Text);
        Run("init --copy-to usb").Succeeds("already");
        Run("init --copy-to data/copy").Exits(1, "overlap its own source");
        Assert.Equal(["usb", "usb-2"], Storage()["sync"].AsArray().Select(sync => (string)sync["name"]));
        Run("validate --strict").Succeeds();
        Run("list -n home").Succeeds("HOURLY", "usb-2");
    }

    [Fact]
    public void Each_source_is_a_job_and_the_same_command_may_be_repeated_with_or_without_a_further_copy()
    {
        const string Init = "init --source data --source home";
        Run(Init).Succeeds("data.json", "home.json");

        Run($"{Init} --copy-to usb").Succeeds("The job data backs up", "copy usb");
        var before = Sh("cat etc/config.json etc/*/*");
        Run($"{Init} --copy-to usb").Succeeds("has a copy in", "backup.key");
        Run("init --source bin --name data").Exits(1, "Choose another name");

        Assert.Equal(before, Sh("cat etc/config.json etc/*/*"));
        Run("list -n home").Succeeds("usb");
    }

    [Fact]
    public void New_backups_stay_out_of_a_config_folder_that_holds_save_dir()
    {
        Write("etc/config.json", new { save_dir = "backups" });
        Write("stacks/one/compose.yaml", "services: { web: { volumes: [../../home:/data] } }");
        Sh("mkdir etc/volumes");

        Run("discover stacks --write").Succeeds();
        Run(First).Succeeds($"-> {At("etc-backups/data")}");

        Assert.Equal(At("etc-backups/one"), (string)Config("etc/volumes/one.json")["backup_path"]);
        Run("validate --strict").Succeeds();
    }

    [Fact]
    public void An_older_config_keeps_its_text_its_encoding_its_mode_its_frames_and_its_jobs()
    {
        const string Start = "{\r\n  // mine\r\n  \"save_dir\": \"../save\"";
        Write("etc/timeframes.json", new { NIGHTLY = new { interval = "1d" } });
        Write("etc/volumes/other.json", new { name = "taken", source_path = "../data", backup = new { type = "tar-zstd" } });
        File.WriteAllText(At("real.json"), $"{Start}\r\n}}", Encoding.Unicode);
        Sh("chmod 640 real.json; ln -s ../real.json etc/config.json");
        var before = Run("list -n taken --json").Succeeds().Output;

        Run("init --source data -n taken").Exits(1, "already");
        Run("init --source data -n taken --copy-to usb").Exits(1, "already");
        Run("init --source data -n other").Exits(1, "already");
        Run($"{First} --copy-to usb").Succeeds("do not get this copy: taken");

        Assert.StartsWith($"\uFEFF{Start},\r\n", Encoding.Unicode.GetString(File.ReadAllBytes(At("real.json"))), StringComparison.Ordinal);
        Assert.Equal("640", Sh("stat -c %a real.json"));
        Assert.Equal(before, Run("list -n taken --json").Succeeds().Output);
        Run("list -n data").Succeeds("NIGHTLY", "usb");
    }

    [Theory]
    [InlineData("")]
    [InlineData("\"storages\": { \"default\": \"../plain\" }")]
    [InlineData("""  "storages": { "default": { "sync": { "type": "local", "config": { "path": "../old/{job}" } } } }""")]
    public void Jobs_that_rely_on_a_plain_default_stay_as_they_are_and_new_ones_get_another_storage(string storages)
    {
        Write("etc/config.json", $$"""{ "save_dir": "../save", {{storages}} }""");
        Write("etc/volumes/old.json", new { source_path = "../data" });
        var before = Run("list -n old --json").Succeeds().Output;

        Run($"{First} --copy-to usb").Succeeds("storage encrypted", "do not get this copy: old");
        Run("init --source home").Succeeds();

        Assert.Equal(before, Run("list -n old --json").Succeeds().Output);
        Assert.Equal("encrypted", (string)Config("etc/volumes/home.json")["storage"]);
        Run("validate --strict").Succeeds();
    }

    [Fact]
    public void A_store_that_still_holds_plain_archives_gets_no_copy()
    {
        Run(First).Succeeds();
        Sh("mkdir -p etc-backups/data/.vbackup; touch etc-backups/data/2026-01-01_03-30-00_DAILY_data_backup.tar.zst");

        Run("init --copy-to usb").Exits(1, "wholly encrypted");
    }

    [Fact]
    public void Labels_keep_their_default_storage()
    {
        Write("etc/config.json", new { save_dir = "../save", labels = new { enabled = true } });

        Run(First).Succeeds("storage encrypted");

        Assert.Null(Storage());
    }

    [Fact]
    public void Discover_writes_small_jobs_for_the_storage_and_none_whose_backups_would_lie_in_its_project()
    {
        Run("init --backup-to stacks/one/backups --store archive").Succeeds();
        Write("stacks/one/compose.yaml", "services: { web: { volumes: [../../data:/data] } }");
        Write("stacks/two/compose.yaml", "services: { web: { volumes: [../../home:/data] } }");

        Run("discover stacks --write").Fails("overlap their own source", "two.json");

        Assert.False(Exists("etc/volumes/one.json"));
        Assert.Null(Config("etc/volumes/two.json")["backup"]);
        Run("validate --strict").Succeeds();
    }

    private JsonNode Config(string file) =>
        JsonNode.Parse(Read(file), documentOptions: new JsonDocumentOptions { CommentHandling = JsonCommentHandling.Skip });

    private JsonNode Storage() => Config("etc/config.json")["storages"]["default"];
}
