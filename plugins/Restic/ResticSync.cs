using VBackup.Core.Contracts;
using VBackup.Core.Files;
using VBackup.Core.Repositories;

namespace VBackup.Plugins.Restic;

/// <summary>Adds a snapshot to any repository that restic can reach.</summary>
internal sealed class ResticSync(ResticSyncOptions options) : RepositorySync, ITwoPassModule, IExcluding, IEncrypting
{
    public override SyncRoute Route => Location.Route;

    public bool IsEncrypted => true;

    /// <summary>A repository that is never pruned may forbid deleting.</summary>
    public bool AllowsFirstPass => !options.DisablePrune;

    public string? OptionAgainstStage => options.OptionAgainstStage;

    private ResticLocation Location => options.Location!;

    public Task<Func<RawPath, bool>?> ExclusionsAsync(
        SourceView source, bool bare, StepContext step, CancellationToken cancel) =>
        Task.FromResult(ResticExcludes.Test(options, source));

    protected override Outline Describe(RepositoryUse use) =>
        new ResticCommands(options, Location.ForRestic, use).Describe();

    protected override IRepository Open(RepositoryUse use, StepContext step) =>
        new ResticRepository(options, Location.ForRestic, use, step);
}
