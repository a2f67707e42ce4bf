using VBackup.Core.Contracts;

namespace VBackup.Plugins.S3;

public sealed class S3Plugin : IPlugin
{
    public void Register(ModuleRegistry registry) =>
        registry.Add<ISyncModule, S3Options>("s3", options => new S3Sync(options));
}
