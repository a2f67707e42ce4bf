using VBackup.Core.Contracts;
using VBackup.Core.Model.Sources;
using VBackup.Modules.VolumeOperations.Volumes;

namespace VBackup.Modules.VolumeOperations.Copying;

/// <param name="Source">The source volume, as the tools of its engine see it.</param>
/// <param name="Progress">Receives the name of an activity, and the bytes that it has sent so far.</param>
internal sealed record TransferRoute(
    StepContext From,
    SourceView Source,
    StepContext To,
    LocatedVolume Target,
    WorkFolder Work,
    Action<string, long> Progress);
