using VBackup.Core.Contracts;
using VBackup.Core.Model.Sources;
using VBackup.Modules.VolumeOperations.Volumes;

namespace VBackup.Modules.VolumeOperations.Copying;

/// <param name="Source">As the source's tools see it.</param>
/// <param name="Progress">Takes an activity, and its bytes so far.</param>
internal sealed record TransferRoute(
    StepContext From, SourceView Source, StepContext To, LocatedVolume Target, WorkFolder Work, Action<string, long> Progress);
