using VBackup.Core.Contracts;
using VBackup.Core.Ssh;
using VBackup.Core.Tools;
using VBackup.Modules.Backup;
using VBackup.Modules.Backup.Tar7Zip;
using VBackup.Modules.Backup.TarZstd;
using VBackup.Modules.Borg;
using VBackup.Modules.Checks;
using VBackup.Modules.Controllers;
using VBackup.Modules.Encryption;
using VBackup.Modules.Reporters;
using VBackup.Modules.Sync;
using VBackup.Modules.Sync.PlainFiles;
using VBackup.Modules.Sync.Rsync;
using VBackup.Modules.Tar;

namespace VBackup.Modules;

internal static class BuiltInModules
{
    private static readonly Tool BorgTool = new("borg", "borgbackup");

    public static ModuleRegistry Register(ModuleRegistry registry) => registry
        .Add<IBackupModule, TarZstdOptions>("tar-zstd", options => new TarZstdBackup(options), GnuTar.Program)
        .Add<IBackupModule, Tar7ZipOptions>("tar7zip", options => new Tar7ZipBackup(options), GnuTar.Program, SevenZipFormat.Usual)
        .Add<IBackupModule, BorgOptions>("borg", options => new BorgBackup(options), BorgTool)
        .Add<ISyncModule, RsyncOptions>("rsync-ssh", options => new RsyncSync(options), new Tool("rsync", "rsync"), OpenSsh.Client)
        .Add<ISyncModule, BorgSshOptions>("borg-ssh", options => new BorgSync(options), BorgTool, OpenSsh.Client).AlsoCalled("borg")
        .Add<ISyncModule, SshGpgOptions>("ssh-gpg", options => new SshGpgSync(options), Gpg.Program)
        .Add<ISyncModule, SftpOptions>("sftp", options => new SftpSync(options))
        .Add<ISyncModule, LocalOptions>("local", options => new LocalSync(options))
        .Add<ICheck, FileAgeOptions>("file-age", options => new FileAgeCheck(options))
        .Add<ICheck, UsetimeOptions>("usetime", options => new UsetimeCheck(options))
        .Add<IController, PingOptions>("ping", options => new PingController(options))
        .Add<IController, MqttControllerOptions>("mqtt", options => new MqttController(options))
        .Add<IController, WolOptions>("wol", options => new WolController(options))
        .Add<IReporter, MqttReporterOptions>("mqtt", options => new MqttReporter(options))
        .Add<IReporter, WebhookOptions>("webhook", options => new WebhookNotifier(options))
        .Add<IReporter, NtfyOptions>("ntfy", options => new NtfyNotifier(options))
        .Add<IReporter, GotifyOptions>("gotify", options => new GotifyNotifier(options))
        .Add<IReporter, MonitorOptions>("healthchecks", options => new HealthchecksMonitor(options))
        .Add<IReporter, MonitorOptions>("uptime-kuma", options => new UptimeKumaMonitor(options))
        .Add<IReporter, InfluxDbOptions>("influxdb", options => new InfluxDbNotifier(options));
}
