using VBackup.Core.Tools;

namespace VBackup.Core.Contracts;

/// <summary>One type of module.</summary>
internal sealed record Registration(
    ModuleKind Kind, string Type, Type Options, Func<object, object> Create, IReadOnlyList<Tool> Tools)
{
    public string? Alias { get; init; }

    public bool Is(ModuleKind kind, string type) =>
        Kind == kind
        && (Type.Equals(type, StringComparison.OrdinalIgnoreCase)
            || type.Equals(Alias, StringComparison.OrdinalIgnoreCase));
}
