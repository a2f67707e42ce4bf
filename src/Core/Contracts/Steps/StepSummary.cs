namespace VBackup.Core.Contracts.Steps;

/// <summary>The message and the byte count of a step that ran to its end.</summary>
internal sealed record StepSummary(string Message, long? Bytes = null);
