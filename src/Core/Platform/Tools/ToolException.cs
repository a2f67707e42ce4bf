namespace VBackup.Core.Tools;

/// <summary>A tool ended with a status that its caller does not accept.</summary>
public sealed class ToolException(ToolCall call, ToolResult result) : BackupException(Describe(call, result))
{
    private const int SignalBase = 128;
    private const int LastSignal = 64;
    private const int QuotedLines = 4;

    public ToolResult Result => result;

    internal bool IsOutOfSpace => result.Mentions("No space left on device") || result.Mentions("Disk quota exceeded");

    /// <summary>Tells apart the stages of a pipeline, whose failures travel through each other.</summary>
    public bool IsFrom(ToolCall stage) => ReferenceEquals(stage, call);

    private static string Describe(ToolCall call, ToolResult result)
    {
        var ending = result.ExitCode - SignalBase is > 0 and <= LastSignal and var signal
            ? $"was ended by signal {signal}"
            : $"failed with exit code {result.ExitCode}";
        return $"{call.Name} {ending}{(result.Messages.Count > 0 ? ": " : "")}"
            + $"{string.Join("; ", result.Messages.TakeLast(QuotedLines))}";
    }
}
