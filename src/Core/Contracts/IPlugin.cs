namespace VBackup.Core.Contracts;

/// <summary>
/// A plugin's entry point: the one public class of its assembly that implements this,
/// with a constructor without arguments.
/// </summary>
public interface IPlugin
{
    void Register(ModuleRegistry registry);
}
