using VBackup.Core.Contracts.Sources;

namespace VBackup.Core.Contracts.Syncs;

/// <summary>
/// A sync module that has to measure its data itself, because its tool has its own rules or because it pulls.
/// </summary>
internal interface IMeasuring
{
    /// <summary>Measures the sending side: the source, or the remote for a pull.</summary>
    Task<SourceProfile> MeasureAsync(
        SyncSubject subject, SourceView source, StepContext step, CancellationToken cancel);
}
