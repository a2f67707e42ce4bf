using VBackup.Core.Contracts;
using VBackup.Core.Secrets;

namespace VBackup.Core.Model;

/// <summary>A module as one config section set it up.</summary>
internal sealed record Configured<T>(string Type, T Instance, IReadOnlyList<Secret> Secrets)
    where T : class
{
    /// <summary>Whether a path in the module's options contains <c>%h</c>.</summary>
    public bool DependsOnHost { get; init; }

    /// <summary>Gives the text, or the list of texts, that a key of the module has. Empty for any other key.</summary>
    public Func<string, IEnumerable<string>> Option { get; init; } = _ => [];

    public Abilities Abilities { get; } = new(Instance);
}
