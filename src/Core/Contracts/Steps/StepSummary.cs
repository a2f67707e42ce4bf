namespace VBackup.Core.Contracts.Steps;

/// <summary>What a step that reached its end has to say.</summary>
internal sealed record StepSummary(string Message, long? Bytes = null);
