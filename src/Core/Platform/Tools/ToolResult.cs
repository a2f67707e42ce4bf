namespace VBackup.Core.Tools;

/// <param name="Messages">The last lines that the tool wrote to standard error.</param>
public sealed record ToolResult(int ExitCode, IReadOnlyList<string> Messages)
{
    public bool Mentions(string text) => Messages.Any(line => line.Contains(text, StringComparison.OrdinalIgnoreCase));
}
