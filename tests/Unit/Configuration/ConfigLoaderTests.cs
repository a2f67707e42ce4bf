using System.Text;
using VBackup.Core.Jobs;

namespace VBackup.Tests.Unit.Configuration;

public sealed class ConfigLoaderTests : Installed
{
    private const string Clean = """
        {
          "name": "dé",
          "source_path": "/srv/db",
          "manual": true,
          "max_age": 7200,
          "setup": { "containers": ["db"] },
          "backup": {
            "type": "tar7zip",
            "config": { "encryption_key": "secret" },
            "timeframes": [{ "frame": "DAILY", "amount": 3 }]
          }
        }
        """;

    [Theory]
    [InlineData("\n", "\r\n")]
    [InlineData("\"manual\": true,", "/* why */ \"manual\": \"True\", // so\n \"comment\": 1, \"$schema\": \"x\",")]
    [InlineData("3 }]", "\"3\", },],")]
    [InlineData("\"type\": \"tar7zip\"", "\"Type\": \"TAR7Zip\"")]
    [InlineData("[\"db\"]", "\"db\"")]
    [InlineData("/srv/db", " /srv/db/ ")]
    [InlineData("7200", "\"2h\"")]
    [InlineData("\"encryption_key\"", "\"type\": \"tar7zip\", \"exclude\": null, \"encryption_key\"")]
    public void Ways_of_writing_give_the_same_job(string clean, string written) =>
        AssertIsTheCleanJob(Encoding.UTF8.GetBytes(Changed(clean, written)));

    [Theory]
    [InlineData("utf-8")]
    [InlineData("utf-16")]
    [InlineData("utf-16BE")]
    public void Ways_of_saving_give_the_same_job(string name)
    {
        var encoding = Encoding.GetEncoding(name);
        AssertIsTheCleanJob([.. encoding.GetPreamble(), .. encoding.GetBytes(Clean)]);
    }

    [Theory]
    [InlineData("utf-16", "{}")]
    [InlineData("utf-16", """{ "name": "dé" }""")]
    [InlineData("utf-16BE", "{}")]
    public void Utf16_without_a_byte_order_mark_is_named_as_the_cause(string name, string text)
    {
        Write("volumes/db.json", Encoding.GetEncoding(name).GetBytes(text));

        Assert.Contains("UTF-16 without a byte-order mark", Assert.Single(Load().Jobs).Error);
    }

    [Fact]
    public void A_legacy_code_page_is_refused_after_a_byte_order_mark_too()
    {
        Write("volumes/db.json", [.. Encoding.UTF8.GetPreamble(), .. Encoding.Latin1.GetBytes(Clean)]);

        Assert.StartsWith("volumes/db.json:2: this line is not UTF-8", Assert.Single(Load().Jobs).Error);
    }

    [Theory]
    [InlineData("encryption_key", "encrytion_key", ":9: unknown key \"encrytion_key\" in backup.config. Did you mean \"encryption_key\"?")]
    [InlineData("\"setup\"", "\"setpu\"", ":6: unknown key \"setpu\". Did you mean \"setup\"?")]
    [InlineData("\"manual\": true,", "\"manual\": true, \"Name\": \"x\",", ":4: duplicate key \"Name\", first given on line 2.")]
    [InlineData("\"manual\": true,", "\"manual\": true", ":5: this is not valid JSON")]
    [InlineData("true", "\"sometimes\"", ":4: manual must be true or false, not \"sometimes\".")]
    [InlineData("DAILY", "DALY", ":10: unknown frame \"DALY\". Did you mean \"DAILY\"?")]
    [InlineData("3 }", "-1 }", ":10: backup.timeframes.amount must be a whole number")]
    [InlineData("tar7zip", "zip", ":8: unknown type \"zip\" in backup. Choose from: borg, tar-zstd, tar7zip")]
    [InlineData("\"secret\"", "\"\"", ":9: encryption_key is empty")]
    [InlineData("\"secret\"", "{ \"vault\": \"x\" }", ":9: backup.config.encryption_key must be text, or one of")]
    [InlineData("\"dé\"", "\"a/b\"", ":2: the job name \"a/b\" cannot be part of a file name and an MQTT topic.")]
    [InlineData("\"source_path\": \"/srv/db\",", "", ":1: \"source_path\" is missing.")]
    [InlineData("\"timeframes\"", "\"keep\": {}, \"timeframes\"", ":10: keep would keep nothing.")]
    [InlineData(
        "\"manual\": true",
        """ "sync": { "type": "rsync-ssh", "interval": { "frame": "DAILY" }, "config": { "dirname": "a", "host_reference": "nas" } }""",
        ":4: unknown login \"nas\"")]
    public void A_mistake_is_named_with_file_line_and_cause(string clean, string written, string message)
    {
        Write("volumes/db.json", Changed(clean, written));

        Assert.StartsWith("volumes/db.json" + message, Assert.Single(Load().Jobs).Error);
    }

    [Fact]
    public void Files_past_the_limits_or_in_a_legacy_code_page_are_refused()
    {
        Write("volumes/a.json", Encoding.Latin1.GetBytes(Clean));
        Write("volumes/b.json", Clean + new string(' ', 1_000_000));
        Write("volumes/c.json", new string('[', 1000));

        Assert.Collection(
            Load().Jobs,
            job => Assert.StartsWith("volumes/a.json:2: this line is not UTF-8", job.Error),
            job => Assert.Contains("larger than 1 MB", job.Error),
            job => Assert.Contains("deeper than 64 levels", job.Error));
    }

    [Fact]
    public void An_unknown_key_that_is_no_typo_is_only_a_warning()
    {
        Write("volumes/db.json", Changed("\"manual\"", "\"manually\""));

        var installation = Load();

        Assert.NotNull(installation.Jobs[0].Job);
        Assert.Equal(
            "volumes/db.json:4: unknown key \"manually\" is ignored. The nearest valid key is \"manual\".",
            Assert.Single(installation.Warnings).ToString());
    }

    [Fact]
    public void Every_file_is_a_job_but_hidden_ones_and_leftovers()
    {
        foreach (var name in (string[])["db", ".db.json", "db.json~", "db.json.bak", "db.json.dpkg-old", "db.json.swp"])
        {
            Write($"volumes/{name}", Clean);
        }

        var installation = Load();

        Assert.NotNull(Assert.Single(installation.Jobs).Job);
        Assert.Equal(installation.Select("db"), installation.Select("dé"));
    }

    [Fact]
    public void Two_jobs_of_one_name_both_fail()
    {
        Write("volumes/a.json", Clean);
        Write("volumes/b.json", Clean);

        Assert.Equal(2, Load().Jobs.Count(job => job.Error.Contains("is also used in volumes/", StringComparison.Ordinal)));
    }

    [Fact]
    public void One_shared_login_may_hold_the_keys_of_several_modules()
    {
        Write("auth_data.json", """
            { "all": { "hostname": "nas", "host": "nas", "port": "22", "user": "pi", "qos": 2, "fingerprint": "x", "host_key": "ed25519 AAAAC3NzaC1lZDI1NTE5AAAAAQA=" } }
            """);
        Write(
            "reporting.json",
            """[{ "type": "MQTT", "auth_reference": "all" }, { "type": "mqtt", "auth_reference": "", "auth": { "host": "nas" } }]""");
        Write("volumes/db.json", """
            { "name": "db", "source_path": "db", "setup": { "containers": "db" },
              "sync": { "type": "rsync-ssh", "interval": { "frame": "DAILY" }, "config": { "dirname": "db", "host_reference": "all" } } }
            """);

        var installation = Load();

        var job = installation.Jobs[0].Job;
        Assert.Empty(installation.Warnings);
        Assert.Equal(2, installation.Reporters.Count);
        Assert.Equal(
            ("pi@nas:db", true, "db"), (job.Syncs[0].Route.Remote, job.Sources[0].IsVolume, job.Syncs[0].Setup.Containers[0]));
    }

    private static string Changed(string clean, string written)
    {
        Assert.Contains(clean, Clean);
        return Clean.Replace(clean, written, StringComparison.Ordinal);
    }

    private void AssertIsTheCleanJob(byte[] file)
    {
        Write("volumes/db.json", file);

        var installation = Load();

        Assert.Null(installation.Jobs[0].Error);
        Assert.Empty(installation.Warnings);
        var job = installation.Jobs[0].Job;
        Assert.Equal(
            ("dé", "/srv/db", true, TimeSpan.FromHours(2), At("save/dé")),
            (job.Name, job.Sources[0].Location, job.Manual, job.MaxAge, job.Store.Directory));
        Assert.Equal(("tar7zip", "secret", "db"), (job.Backup.Module.Type, job.Backup.Secrets[0].Value, job.Backup.Setup.Containers[0]));
        Assert.Equal([new FrameQuota(new Frame("DAILY", TimeSpan.FromDays(1)), 3)], job.Backup.Retention.Quotas);
    }
}
