using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Sources;
using VBackup.Core.Files;
using VBackup.Core.Repositories;
using VBackup.Modules.Borg;

namespace VBackup.Modules.Backup.Borg;

/// <summary>A backup whose store is a borg repository.</summary>
internal sealed class BorgBackup(BorgOptions options)
    : RepositoryBackup, ITwoPassModule, IExcluding, IRootedPatterns, IEncrypting, IStoresFileFlags
{
    internal override string Series => options.Series;

    public IReadOnlyList<string> PatternRoots => [BorgLayout.Volume];

    public bool AnchorsEveryPattern => true;

    public bool StarMatchesSlash => true;

    public bool IsEncrypted => options.EncryptionKey is not null;

    public string? OptionAgainstStage => options.OptionAgainstStage;

    public Task<Func<RawPath, bool>?> ExclusionsAsync(
        SourceView source, bool bare, StepContext step, CancellationToken cancel) =>
        Task.FromResult(BorgPatterns.Exclusions(options, source, bare));

    protected override Task ReadCopyAsync(
        StoreCopy copy, RepositoryUse use, RepositoryReader read, StepContext step, CancellationToken cancel) =>
        new BorgCopy(options, copy, use, step).ReadAsync(read, cancel);

    protected override Outline Describe(string directory, RepositoryUse use) =>
        new BorgCommands(options, new BorgLocation(directory), use).Describe();

    protected override IRepository Open(string directory, RepositoryUse use, StepContext step) =>
        new BorgRepository(options, new BorgLocation(directory).LinkIfMisread(step.Scratch), use, step);
}
