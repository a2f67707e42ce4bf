using VBackup.Core.Contracts;

namespace VBackup.Plugins.Email;

public sealed class EmailPlugin : IPlugin
{
    public void Register(ModuleRegistry registry) =>
        registry.Add<IReporter, EmailOptions>("email", options => new EmailNotifier(options));
}
