using VBackup.Core.Configuration.Reading;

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
    [InlineData("backup", "'keep': { 'daily': 7, 'last': 3 }", "Use one of: hourly, daily, weekly")]
    [InlineData("frame", "'amount': null", "backup.timeframes.amount is null")]
    [InlineData("backup", "'keep': { 'daily': 7, 'yearly': null }", "backup.keep.yearly is null")]
    [InlineData("config", "'encryption_key': null", "encryption_key is empty")]
    [InlineData("config", "'age_recipients': ['']", "age_recipients is empty")]
    [InlineData("sync", "'exclude': ['private']", "it would not change which files are taken")]
    [InlineData("sync", "'encryption_key': 'k'", "local does not encrypt")]
    [InlineData("job", "'backup_path': 'sftp://pi:one/two@nas/db'", "backup_path must be a path on this machine")]
    [InlineData("backup", "'settings': { 'encryption_key': 'k' }", "'settings' in backup holds 'encryption_key', and it would not encrypt")]
    [InlineData("config", "'options': { 'encryption_key': 'k' }", "Move it out of 'options'.")]
    [InlineData("job", "'extras': [{ 'files': { 'exclude': 'x' } }]", "it would not change which files are taken")]
    [InlineData("job", "'docker': { 'containers': ['db'] }", "It belongs in 'setup'.")]
    [InlineData("backup", "'max_backups': 30", "'amount' in backup.timeframes sets how many")]
    [InlineData("config", "'daysToKeep': 30", "it would not keep any backup from being deleted")]
    [InlineData("job", "'hooks': { 'first': 'x' }", "Write 'setup': {")]
    [InlineData("backup", "'pre_backup': 'x'", "Write 'setup': {")]
    [InlineData("job", "'stop_containers': ['db']", "it would not stop any container")]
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
    [InlineData("job", "'notes': { 'owner': 'me', 'version': 2, 'encrypted': false }")]
    [InlineData("job", "'stop_containers': false")]
    [InlineData("job", "'webhook': 'x'")]
    [InlineData("config", "'max_threads': 2")]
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
    [InlineData("/var/www/app/cache", false)]
    [InlineData("/var/www/**/cache", false)]
    [InlineData("/volume/app/cache", false)]
    [InlineData("/rows/cache", false)]
    [InlineData("/srv/app", false)]
    [InlineData("./cache", false)]
    [InlineData("~/app/cache", false)]
    [InlineData("./app/later", true)]
    [InlineData("./*/cache", true)]
    [InlineData("~*", true)]
    public void With_several_sources_an_anchored_pattern_has_to_lead_into_one(string pattern, bool isAccepted)
    {
        WriteJob("config", $"'exclude': '{pattern}'", TwoSources);

        var error = Assert.Single(Load().Jobs).Error;

        Assert.Equal(isAccepted, error is null);
        Assert.True(isAccepted || error.Contains(Json("as in '/app/cache'"), StringComparison.Ordinal), error);
    }

    [Theory]
    [InlineData("borg-ssh", "/volume/app/cache", true)]
    [InlineData("borg-ssh", "./volume/*/cache", true)]
    [InlineData("borg-ssh", "/*.log", true)]
    [InlineData("borg-ssh", "/srv/*.log", true)]
    [InlineData("borg-ssh", "*/cache", true)]
    [InlineData("borg-ssh", "volume/app/cache", true)]
    [InlineData("borg-ssh", "re:cache", true)]
    [InlineData("borg-ssh", "cache", false)]
    [InlineData("borg-ssh", "/volume/cache", false)]
    [InlineData("borg-ssh", "/var/www/app/cache", false)]
    [InlineData("rsync-ssh", "/site/copy/app/cache", true)]
    [InlineData("rsync-ssh", "/site/copy/**.log", true)]
    [InlineData("rsync-ssh", "/**/cache", true)]
    [InlineData("rsync-ssh", "/site/copy/cache", false)]
    [InlineData("rsync-ssh", "/*.log", false)]
    public void A_pattern_may_be_written_for_the_paths_that_its_tool_sees(string type, string pattern, bool isAccepted)
    {
        var keys = type == "rsync-ssh" ? "'dirname': 'site/copy'" : "'directory': 'repo', 'encryption_key': 'k', 'keep': { 'daily': 1 }";
        Write("volumes/db.json", Json($$"""
            { 'name': 'db', 'source_path': {{TwoSources}}, 'sync': { 'type': '{{type}}', 'interval': { 'frame': 'DAILY' },
              'config': { {{keys}}, 'exclude': '{{pattern}}',
                'host': { 'hostname': 'nas.invalid', 'user': 'pi', 'password': 'x',
                  'host_key': 'ed25519 AAAAC3NzaC1lZDI1NTE5AAAAAQA=' } } } }
            """));

        var error = Assert.Single(Load().Jobs).Error;

        Assert.True(isAccepted ? error is null : error?.Contains("leads into none", StringComparison.Ordinal), error);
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
