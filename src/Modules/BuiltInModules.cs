using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Databases;
using VBackup.Core.Ssh;
using VBackup.Modules.Archives;
using VBackup.Modules.Backup.Borg;
using VBackup.Modules.Backup.Tar7Zip;
using VBackup.Modules.Backup.TarZstd;
using VBackup.Modules.Borg;
using VBackup.Modules.Checks.Changed;
using VBackup.Modules.Checks.FileAge;
using VBackup.Modules.Checks.Usetime;
using VBackup.Modules.Controllers.Mqtt;
using VBackup.Modules.Controllers.Ping;
using VBackup.Modules.Controllers.Wol;
using VBackup.Modules.Databases.Command;
using VBackup.Modules.Databases.MongoDb;
using VBackup.Modules.Databases.MySql;
using VBackup.Modules.Databases.Postgres;
using VBackup.Modules.Databases.Sqlite;
using VBackup.Modules.Encryption;
using VBackup.Modules.Reporters;
using VBackup.Modules.Reporters.Gotify;
using VBackup.Modules.Reporters.Healthchecks;
using VBackup.Modules.Reporters.InfluxDb;
using VBackup.Modules.Reporters.Mqtt;
using VBackup.Modules.Reporters.Ntfy;
using VBackup.Modules.Reporters.UptimeKuma;
using VBackup.Modules.Reporters.Webhook;
using VBackup.Modules.Snapshots.Btrfs;
using VBackup.Modules.Snapshots.Zfs;
using VBackup.Modules.Sync.BorgSsh;
using VBackup.Modules.Sync.Local;
using VBackup.Modules.Sync.Rsync;
using VBackup.Modules.Sync.Sftp;
using VBackup.Modules.Sync.SshGpg;
using VBackup.Modules.Tar;

namespace VBackup.Modules;

internal static class BuiltInModules
{
    public static ModuleRegistry Register(ModuleRegistry registry) => registry
        .Add<IBackupModule, TarZstdOptions>("tar-zstd", options => new TarZstdBackup(options), GnuTar.Program)
        .Add<IBackupModule, Tar7ZipOptions>(
            "tar7zip", options => new Tar7ZipBackup(options), GnuTar.Program, SevenZipFormat.Usual)
        .Add<IBackupModule, BorgOptions>("borg", options => new BorgBackup(options), BorgOptions.Usual)
        .Add<ISyncModule, RsyncOptions>(
            "rsync-ssh", options => new RsyncSync(options), RsyncOptions.Usual, OpenSsh.Client)
        .Add<ISyncModule, BorgSshOptions>(
            "borg-ssh", options => new BorgSshSync(options), BorgOptions.Usual, OpenSsh.Client)
        .AlsoCalled("borg")
        .Add<ISyncModule, SshGpgOptions>("ssh-gpg", options => new SshGpgSync(options), Gpg.Program)
        .Add<ISyncModule, SftpOptions>("sftp", options => new SftpSync(options))
        .Add<ISyncModule, LocalOptions>("local", options => new LocalSync(options))
        .Add<ICheck, ChangedOptions>("changed", _ => new ChangedCheck())
        .Add<ICheck, FileAgeOptions>("file-age", options => new FileAgeCheck(options))
        .Add<ICheck, UsetimeOptions>("usetime", options => new UsetimeCheck(options))
        .Add<IController, PingControllerOptions>("ping", options => new PingController(options))
        .Add<IController, MqttControllerOptions>("mqtt", options => new MqttController(options))
        .Add<IController, WolOptions>("wol", options => new WolController(options))
        .Add<IReporter, MqttReporterOptions>("mqtt", options => new MqttReporter(options))
        .Add<IReporter, WebhookOptions>("webhook", options => new WebhookNotifier(options))
        .Add<IReporter, NtfyOptions>("ntfy", options => new NtfyNotifier(options))
        .Add<IReporter, GotifyOptions>("gotify", options => new GotifyNotifier(options))
        .Add<IReporter, MonitorOptions>("healthchecks", options => new HealthchecksMonitor(options))
        .Add<IReporter, MonitorOptions>("uptime-kuma", options => new UptimeKumaMonitor(options))
        .Add<IReporter, InfluxDbOptions>("influxdb", options => new InfluxDbNotifier(options))
        .Add<DatabaseModule, DatabaseServerOptions>("postgres", options => new PostgresServer(options))
        .Add<DatabaseModule, DatabaseServerOptions>("mysql", options => new MySqlServer(options))
        .Add<DatabaseModule, DatabaseServerOptions>("mariadb", options => new MySqlServer(options))
        .Add<DatabaseModule, SqliteOptions>("sqlite", options => new SqliteDatabase(options), SqliteDatabase.Program)
        .Add<DatabaseModule, MongoDbOptions>("mongodb", options => new MongoDbServer(options))
        .Add<DatabaseModule, CommandDatabaseOptions>("command", options => new CommandDatabase(options))
        .AddSnapshot(BtrfsModule.Type, () => new BtrfsModule())
        .AddSnapshot(ZfsModule.Type, () => new ZfsModule(), ZfsModule.Program);
}
