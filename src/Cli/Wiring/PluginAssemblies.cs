using System.Reflection;
using McMaster.NETCore.Plugins;
using VBackup.Core;
using VBackup.Core.Contracts;

namespace VBackup.Cli.Wiring;

/// <summary>
/// Loads a plugin's assembly. Its dependencies are its own; only the contract is shared with the program.
/// </summary>
internal static class PluginAssemblies
{
    public static IReadOnlyList<string> Shipped => Directory.Exists(ShippedFolder) ? [ShippedFolder] : [];

    private static string ShippedFolder => Path.Join(AppContext.BaseDirectory, "plugins");

    public static IPlugin Load(string file)
    {
        if (!File.Exists(file))
        {
            throw new BackupException($"it has no {Path.GetFileName(file)}. Copy the whole output of its build there.");
        }

        var assembly = PluginLoader.CreateFromAssemblyFile(file, sharedTypes: [typeof(IPlugin)]).LoadDefaultAssembly();
        RequireCompatible(assembly);
        var entryPoints = assembly.GetExportedTypes()
            .Where(type => type.IsAssignableTo(typeof(IPlugin)) && !type.IsAbstract)
            .ToList();
        if (entryPoints.Count != 1)
        {
            throw new BackupException(
                $"it has to have one public class that implements IPlugin, not {entryPoints.Count}.");
        }

        return (IPlugin)Activator.CreateInstance(entryPoints[0])!;
    }

    /// <summary>
    /// The contract only ever grows, so any release runs the plugins that were built for an earlier one.
    /// </summary>
    private static void RequireCompatible(Assembly plugin)
    {
        var contract = typeof(IPlugin).Assembly.GetName();
        if (plugin.GetReferencedAssemblies().FirstOrDefault(name => name.Name == contract.Name)?.Version is { } needed
            && needed > contract.Version)
        {
            throw new BackupException(
                $"it was built for vbackup {needed.ToString(3)}, and this is {Product.Version}. Upgrade vbackup.");
        }
    }
}
