using VBackup.Core.Configuration;

namespace VBackup.Tests.Unit.Configuration;

/// <summary>A setting that would have no effect fails its job. The JSON of these cases is written with single quotes.</summary>
public sealed class IgnoredSettingTests : Installed
{
    private const string TwoSources = "[{ 'path': '/srv/app', 'name': 'app' }, { 'path': 'rows', 'name': 'db' }]";

    [Theory]
    [InlineData("backup", "'encryption_key': 'k'", "Move it into 'config', as in 'config': { 'encryption_key': … }")]
    [InlineData("backup", "'exclude': ['cache']", "Move it into 'config'")]
    [InlineData("backup", "'amount': 7", "It belongs in 'timeframes'.")]
    [InlineData("backup", "'schedule': '@daily'", "It belongs at the top of a job file")]
    [InlineData("backup", "'encrypt': true", "write 'config': { 'encryption_key': 'PASSPHRASE' }")]
    [InlineData("backup", "'retention': 30", "it would not keep any backup from being deleted")]
    [InlineData("config", "'encrypt': true", "write 'encryption_key': 'PASSPHRASE' in its place")]
    [InlineData("config", "'Passphrase': 'k'", "it would not encrypt anything")]
    [InlineData("config", "'keep': { 'daily': 7 }", "these sections of a job: backup, sync")]
    [InlineData("config", "'disable_prune': true", "it would not keep any backup from being deleted")]
    [InlineData("config", "'exclude_patterns': ['x']", "it would not change which files are taken")]
    [InlineData("job", "'encryption_key': 'k'", "in its backup.config")]
    [InlineData("job", "'containers': ['db']", "It belongs in 'setup'.")]
    [InlineData("job", "'save_dir': '/mnt/usb'", "It is a key of a module or of the base file.")]
    [InlineData("frame", "'count': 7", "Use one of: frame, amount.")]
    [InlineData("backup", "'keep': { 'daily': 7, 'last': 3 }", "Use one of: daily, weekly")]
    [InlineData("frame", "'amount': null", "backup.timeframes.amount is null")]
    [InlineData("backup", "'keep': { 'daily': 7, 'yearly': null }", "backup.keep.yearly is null")]
    [InlineData("config", "'encryption_key': null", "encryption_key is empty")]
    [InlineData("config", "'age_recipients': ['']", "age_recipients is empty")]
    [InlineData("sync", "'exclude': ['private']", "it would not change which files are taken")]
    [InlineData("sync", "'encryption_key': 'k'", "local does not encrypt")]
    [InlineData("job", "'backup_path': 'sftp://pi:one/two@nas/db'", "backup_path must be a path on this machine")]
    public void A_setting_that_would_be_ignored_fails_the_job_and_is_explained(string section, string setting, string message)
    {
        WriteJob(section, setting);

        Assert.Contains(Json(message), Assert.Single(Load().Jobs).Error);
    }

    [Theory]
    [InlineData("config", "'encrypt': false")]
    [InlineData("config", "'compress': true")]
    [InlineData("backup", "'encryption_key': null")]
    [InlineData("job", "'description': 'photos'")]
    public void A_key_that_asks_for_nothing_important_is_only_a_warning(string section, string setting)
    {
        WriteJob(section, setting);

        var installation = Load();

        Assert.Null(installation.Jobs[0].Error);
        Assert.Contains("is ignored", Assert.Single(installation.Warnings).Message);
    }

    [Fact]
    public void Encryption_that_a_storage_or_a_shared_login_would_ignore_is_refused()
    {
        Directory.CreateDirectory(At("volumes"));
        Write("auth_data.json", Json("{ 'broker': { 'host': 'nas', 'ssl': true } }"));
        Write("reporting.json", Json("{ 'type': 'mqtt', 'auth_reference': 'broker' }"));
        var errors = new List<string>();
        NewLoader().LoadReporters(errors);
        Assert.Contains(Json("To encrypt the connection, set 'tls'."), Assert.Single(errors));

        Write("config.json", Json("{ 'storages': { 'default': { 'type': 'tar7zip', 'encryption_key': 'k' } } }"));
        Assert.Contains(Json("Move it into 'config'"), Assert.Throws<ConfigException>(NewLoader).Message);
    }

    [Fact]
    public void A_url_in_place_of_a_source_is_refused_without_being_quoted()
    {
        WriteJob("job", "'manual': true", "'sftp://pi:one two@nas/db'");

        Assert.EndsWith("source_path must be a folder or a volume on this machine, not a URL.", Assert.Single(Load().Jobs).Error);
    }

    [Theory]
    [InlineData("/cache", false)]
    [InlineData("/srv/other/cache", false)]
    [InlineData("/app/cache", true)]
    [InlineData("/srv/app/cache", true)]
    [InlineData("/var/lib/docker/volumes/rows/_data/cache", true)]
    [InlineData("cache", true)]
    public void With_several_sources_a_pattern_that_starts_with_a_slash_has_to_lead_into_one(string pattern, bool isAccepted)
    {
        WriteJob("config", $"'exclude': '{pattern}'", TwoSources);

        var error = Assert.Single(Load().Jobs).Error;

        Assert.Equal(isAccepted, error is null);
        Assert.True(isAccepted || error.Contains(Json("as in '/app/cache'"), StringComparison.Ordinal), error);
    }

    private static string Json(string text) => text.Replace('\'', '"');

    private void WriteJob(string section, string setting, string sources = "'/srv/app'")
    {
        Write("volumes/db.json", Json($$"""
            { {{In("job")}} 'name': 'db', 'source_path': {{sources}},
              'backup': { {{In("backup")}} 'type': 'tar-zstd',
                'config': { {{In("config")}} }, 'timeframes': [{ {{In("frame")}} 'frame': 'DAILY' }] },
              'sync': { 'type': 'local', 'config': { {{In("sync")}} 'path': '/usb' }, 'interval': { 'frame': 'DAILY' } } }
            """));

        string In(string place) => place == section ? $"{setting}," : "";
    }
}
