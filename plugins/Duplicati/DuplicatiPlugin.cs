using VBackup.Core.Contracts;

namespace VBackup.Plugins.Duplicati;

public sealed class DuplicatiPlugin : IPlugin
{
    public void Register(ModuleRegistry registry) =>
        registry.Add<ISyncModule, DuplicatiOptions>(
            "duplicati", options => new DuplicatiSync(options), DuplicatiOptions.Usual);
}
