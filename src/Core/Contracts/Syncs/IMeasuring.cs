using VBackup.Core.Contracts.Sources;

namespace VBackup.Core.Contracts.Syncs;

/// <summary>A sync that alone can tell what it would transfer, because of its tool's own rules or because it pulls.</summary>
internal interface IMeasuring
{
    /// <summary>Of whichever side sends.</summary>
    Task<SourceProfile> MeasureAsync(SyncSubject subject, SourceView source, StepContext step, CancellationToken cancel);
}
