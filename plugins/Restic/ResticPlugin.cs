using VBackup.Core.Contracts;

namespace VBackup.Plugins.Restic;

public sealed class ResticPlugin : IPlugin
{
    public void Register(ModuleRegistry registry) => registry
        .Add<IBackupModule, ResticOptions>("restic", options => new ResticBackup(options), ResticOptions.Usual)
        .Add<ISyncModule, ResticSyncOptions>("restic", options => new ResticSync(options), ResticOptions.Usual);
}
