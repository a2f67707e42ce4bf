using VBackup.Core.Contracts.Snapshots;
using VBackup.Core.Tools;

namespace VBackup.Core.Contracts;

/// <summary>Takes the modules that a config may name, by contract and <c>type</c>.</summary>
public sealed class ModuleRegistry
{
    private readonly List<Registration> _registrations = [];

    internal IReadOnlyList<Registration> Registrations => _registrations;

    /// <typeparam name="TContract">
    /// The kind: a backup or sync module, a check, a controller, a reporter or a database.
    /// </typeparam>
    /// <typeparam name="TOptions">A record whose properties are the module's config keys.</typeparam>
    /// <param name="create">
    /// Runs whenever the config is loaded, so it must neither reach outside nor read a secret.
    /// </param>
    /// <param name="tools">The programs that the module always needs, for <c>vbackup modules</c>.</param>
    public ModuleRegistry Add<TContract, TOptions>(string type, Func<TOptions, TContract> create, params Tool[] tools)
        where TContract : class
        where TOptions : class
    {
        _registrations.Add(
            new Registration(
                ModuleKinds.Of<TContract>(), type, typeof(TOptions), options => create((TOptions)options), tools));
        return this;
    }

    /// <summary>Adds a snapshot module. It has no options, because no config section names it.</summary>
    /// <param name="tools">The programs that the module always needs, for <c>vbackup modules</c>.</param>
    public ModuleRegistry AddSnapshot(string type, Func<ISnapshotModule> create, params Tool[] tools) =>
        Add<ISnapshotModule, object>(type, _ => create(), tools);

    /// <summary>Gives the module that was added last a second name.</summary>
    internal ModuleRegistry AlsoCalled(string alias)
    {
        _registrations[^1] = _registrations[^1] with { Alias = alias };
        return this;
    }
}
