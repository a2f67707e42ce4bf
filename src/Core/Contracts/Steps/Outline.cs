using VBackup.Core.Tools;

namespace VBackup.Core.Contracts;

/// <summary>
/// What a module would do. A dry run prints the outline. A real run uses it to find missing tools before any container
/// is stopped.
/// </summary>
/// <param name="Actions">One line for each action. Commands start with <c>$</c>.</param>
/// <param name="Tools">One call of each program that would be run.</param>
public sealed record Outline(IReadOnlyList<string> Actions, IReadOnlyList<ToolCall> Tools);
