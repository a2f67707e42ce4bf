using VBackup.Core.Secrets;

namespace VBackup.Core.Contracts;

/// <summary>The modules that a config may name, by contract and <c>type</c>.</summary>
public sealed class ModuleRegistry
{
    private readonly List<Registration> _registrations = [];

    internal IEnumerable<Type> OptionRecords => _registrations.Select(registration => registration.Options);

    /// <param name="create">Runs whenever the config is loaded, so it must neither reach outside nor read a secret.</param>
    public ModuleRegistry Add<TContract, TOptions>(string type, Func<TOptions, TContract> create)
        where TContract : class
        where TOptions : class
    {
        _registrations.Add(new Registration(typeof(TContract), type, typeof(TOptions), options => create((TOptions)options)));
        return this;
    }

    internal Registration? Find<TContract>(string type) =>
        _registrations.Find(entry => entry.Contract == typeof(TContract) && entry.Type.Equals(type, StringComparison.OrdinalIgnoreCase));

    internal List<string> Types<TContract>() =>
        [.. _registrations.Where(entry => entry.Contract == typeof(TContract)).Select(entry => entry.Type)];

    internal sealed record Registration(Type Contract, string Type, Type Options, Func<object, object> Create);
}

/// <summary>A module as one config section set it up.</summary>
public sealed record Configured<T>(string Type, T Instance, IReadOnlyList<Secret> Secrets);
