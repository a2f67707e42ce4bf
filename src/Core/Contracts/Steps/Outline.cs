using VBackup.Core.Tools;

namespace VBackup.Core.Contracts;

/// <summary>
/// What a module would do. A dry run prints it, and a real run finds out from it what is missing before anything is stopped.
/// </summary>
/// <param name="Actions">A line each. Commands start with <c>$</c>.</param>
/// <param name="Tools">One call of each program that would be run.</param>
public sealed record Outline(IReadOnlyList<string> Actions, IReadOnlyList<ToolCall> Tools);
