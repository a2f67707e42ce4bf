using VBackup.Core.Contracts.Sources;
using VBackup.Core.Contracts.Syncs;
using VBackup.Core.Files;
using VBackup.Core.Mirroring;
using VBackup.Core.Notifying;
using VBackup.Core.Repositories;

namespace VBackup.Core.Contracts;

/// <summary>
/// What a module can do beyond the contract of its kind.
/// A module states an ability by implementing its interface or base class.
/// This class alone looks at a module's type; the rest of vbackup asks here.
/// </summary>
internal sealed class Abilities(object module)
{
    private readonly IExcluding? _excluding = module as IExcluding;

    /// <summary>Whether the job's config makes the module encrypt what it stores.</summary>
    public bool IsEncrypted => module is IEncrypting { IsEncrypted: true };

    /// <summary>
    /// Whether the module records its sources' paths, and so has to see a snapshot at the path of its source.
    /// </summary>
    public bool NeedsRealPaths => module is IPathBound;

    /// <summary>
    /// Whether the module says when the containers are to be stopped, after doing all that does not need the stop.
    /// </summary>
    public bool RequestsStop => module is RepositoryBackup or RepositorySync or MirrorSync;

    /// <summary>Whether the module adds snapshots to the repository of a deduplicating tool.</summary>
    public bool AddsSnapshots => module is RepositoryBackup or RepositorySync;

    /// <summary>Whether the module can store the sources once while the containers still run.</summary>
    public bool AllowsFirstPass => module is ITwoPassModule { AllowsFirstPass: true };

    public string? OptionAgainstStage => (module as ITwoPassModule)?.OptionAgainstStage;

    public bool StoresFileFlags => module is IStoresFileFlags;

    /// <summary>Whether the module takes a source that is a single file.</summary>
    public bool TakesFiles => module is ITakesFiles or RepositoryBackup or RepositorySync or MirrorSync;

    public bool CanExclude => _excluding is not null;

    public IRootedPatterns? RootedPatterns => module as IRootedPatterns;

    /// <summary>Set for a backup module that keeps each backup in files of its own.</summary>
    public IFileBasedBackup? Archives => module as IFileBasedBackup;

    /// <summary>
    /// Set for a backup module that keeps all backups in one repository, which each backup changes in place.
    /// </summary>
    public RepositoryBackup? Repository => module as RepositoryBackup;

    /// <summary>Whether a backup module can prune around single backups that have to stay.</summary>
    public bool SupportsPinning => module is ISupportsPinning;

    public IKeyChecking? KeyCheck => module as IKeyChecking;

    public IVerifiableBackup? Verification => module as IVerifiableBackup;

    /// <summary>Whether a sync keeps plain files at its destination, with vbackup's own index of them.</summary>
    public bool KeepsIndexedMirror => module is MirrorSync;

    /// <summary>Set for a sync whose destination can be opened as plain files.</summary>
    public MirrorSync? Mirror => module as MirrorSync;

    /// <summary>Set for a sync that has to measure the sending side itself.</summary>
    public IMeasuring? Measuring => module as IMeasuring;

    /// <summary>Set for a controller that keeps its device awake while the device is used.</summary>
    public IWakingController? Waking => module as IWakingController;

    /// <summary>Set for a check that starts counting again after a step has succeeded.</summary>
    public IResettingCheck? Resetting => module as IResettingCheck;

    /// <summary>Whether a check skips a backup that would only repeat the last one.</summary>
    public bool ComparesWithLastBackup => module is IComparingCheck;

    /// <summary>Set for a reporter that sends whole messages.</summary>
    public Notifier? Notifier => module as Notifier;

    /// <summary>
    /// A test for the paths, relative to a source, that the module leaves out. Null if it leaves nothing out.
    /// </summary>
    public async Task<Func<RawPath, bool>?> ExclusionsAsync(
        SourceView source, StepContext step, CancellationToken cancel) =>
        _excluding is null ? null : await _excluding.ExclusionsAsync(source, step.IsBare, step, cancel);

    /// <summary>Whether the module's exclude patterns leave out every file of a source.</summary>
    public async Task<bool> ExcludesAllAsync(SourceView source, StepContext step, CancellationToken cancel) =>
        _excluding is not null && !await _excluding.LeavesDataAsync(source, step.IsBare, step, cancel);
}
