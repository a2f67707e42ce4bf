using VBackup.Core.Reporting;

namespace VBackup.Core.Contracts.Steps;

/// <summary>
/// A sync is due, and is about to be skipped because its device cannot be used. Only the history takes this event, so
/// that it keeps such a skip even from an unattended run.
/// </summary>
internal sealed record DeviceMissed(StepResult Skip) : RunEvent;
