using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Sources;
using VBackup.Core.Files;
using VBackup.Core.Repositories;
using VBackup.Core.Ssh;
using VBackup.Modules.Borg;

namespace VBackup.Modules.Sync.BorgSsh;

/// <summary>Adds an archive to a borg repository on an SSH server.</summary>
internal sealed class BorgSshSync(BorgSshOptions options)
    : RepositorySync, ITwoPassModule, IExcluding, IRootedPatterns, IEncrypting, IStoresFileFlags
{
    private readonly BorgLocation _location = new(options.Directory, options.Host, options.RemoteBorg);

    public override SyncRoute Route => new(
        _location.Url + (options.Prefix is null ? "" : $" (prefix {options.Prefix})"),
        $"{options.Host.Address(SshHost.FromHome(options.Directory))}::{options.Series}",
        Sharing.Exclusive);

    public IReadOnlyList<string> PatternRoots => [BorgLayout.Volume];

    public bool AnchorsEveryPattern => true;

    public bool StarMatchesSlash => true;

    public bool IsEncrypted => options.EncryptionKey is not null;

    public string? OptionAgainstStage => options.OptionAgainstStage;

    public Task<Func<RawPath, bool>?> ExclusionsAsync(
        SourceView source, bool bare, StepContext step, CancellationToken cancel) =>
        Task.FromResult(BorgPatterns.Exclusions(options, source, bare));

    protected override Outline Describe(RepositoryUse use) => new BorgCommands(options, _location, use).Describe();

    protected override IRepository Open(RepositoryUse use, StepContext step) =>
        new BorgRepository(options, _location, use, step);
}
