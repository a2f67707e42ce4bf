using VBackup.Core.Contracts;
using VBackup.Core.Files;
using VBackup.Core.Repositories;

namespace VBackup.Plugins.Restic;

/// <summary>Adds a snapshot to any repository that restic can reach.</summary>
internal sealed class ResticSync(ResticSyncOptions options) : RepositorySync, IExcluding, IEncrypting
{
    public override SyncRoute Route => options.Host is { } host
        ? new($"restic:sftp://{host.Place(options.Folder)}", host.Address(options.Folder), Sharing.Polite)
        : new($"restic:{options.Shown}", options.IsLocal ? options.Folder : $"/{options.Shown}", Sharing.Polite)
        {
            LocalDirectory = options.IsLocal ? options.Folder : null,
        };

    public bool IsEncrypted => true;

    public Task<Func<RawPath, bool>?> ExclusionsAsync(
        SourceView source, bool bare, StepContext step, CancellationToken cancel) =>
        Task.FromResult(ResticExcludes.Test(options, source));

    protected override Outline Describe(RepositoryUse use) =>
        new ResticCommands(options, options.Location, use).Describe();

    protected override IRepository Open(RepositoryUse use, StepContext step) =>
        new ResticRepository(options, options.Location, use, step);
}
