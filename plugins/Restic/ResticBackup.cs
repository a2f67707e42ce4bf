using System.Collections.Concurrent;
using VBackup.Core.Contracts;
using VBackup.Core.Files;
using VBackup.Core.Repositories;

namespace VBackup.Plugins.Restic;

/// <summary>A backup whose store is a restic repository, in the store's folder or on a server.</summary>
internal sealed class ResticBackup(ResticOptions options) : RepositoryBackup, ITwoPassModule, IExcluding, IEncrypting
{
    private readonly ConcurrentDictionary<string, ResticListing> _listings = [];

    public override SyncRoute? Route => options.Location?.Route;

    public bool IsEncrypted => true;

    /// <summary>A repository that is never pruned may forbid deleting.</summary>
    public bool AllowsFirstPass => !options.DisablePrune;

    public string? OptionAgainstStage => options.OptionAgainstStage;

    public Task<Func<RawPath, bool>?> ExclusionsAsync(
        SourceView source, bool bare, StepContext step, CancellationToken cancel) =>
        Task.FromResult(ResticExcludes.Test(options, source));

    protected override Task ReadCopyAsync(
        StoreCopy copy, RepositoryUse use, RepositoryReader read, StepContext step, CancellationToken cancel) =>
        new ResticCopy(options, copy, use, step).ReadAsync(read, cancel);

    protected override Outline Describe(string directory, RepositoryUse use) =>
        new ResticCommands(options, options.Location?.ForRestic ?? directory, use).Describe();

    protected override IRepository Open(string directory, RepositoryUse use, StepContext step) =>
        new ResticRepository(options, options.Location?.ForRestic ?? directory, use, step) { LastListings = _listings };
}
