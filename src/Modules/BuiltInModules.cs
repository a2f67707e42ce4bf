using VBackup.Core.Contracts;
using VBackup.Modules.Backup.Tar7Zip;
using VBackup.Modules.Backup.TarZstd;
using VBackup.Modules.Checks;
using VBackup.Modules.Controllers;
using VBackup.Modules.Reporters;
using VBackup.Modules.Sync.Rsync;

namespace VBackup.Modules;

public static class BuiltInModules
{
    public static ModuleRegistry Register(ModuleRegistry registry) => registry
        .Add<IBackupModule, Tar7ZipOptions>("tar7zip", options => new Tar7ZipBackup(options))
        .Add<IBackupModule, TarZstdOptions>("tar-zstd", options => new TarZstdBackup(options))
        .Add<ISyncModule, RsyncOptions>("rsync-ssh", options => new RsyncSync(options))
        .Add<ICheck, FileAgeOptions>("file-age", options => new FileAgeCheck(options))
        .Add<ICheck, UsetimeOptions>("usetime", options => new UsetimeCheck(options))
        .Add<IController, PingOptions>("ping", options => new PingController(options))
        .Add<IReporter, MqttReporterOptions>("mqtt", options => new MqttReporter(options));
}
