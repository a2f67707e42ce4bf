using VBackup.Core.Contracts;
using VBackup.Core.Mirroring;

namespace VBackup.Plugins.S3;

/// <summary>Mirrors to a bucket, or to a prefix in one.</summary>
internal sealed class S3Sync(S3Options options) : MirrorSync
{
    public override SyncRoute Route =>
        new(options.Place, $"/s3:{options.Server}/{options.Bucket}/{options.Folder}".TrimEnd('/'), Sharing.Polite);

    protected override Task<IFileStore> ConnectAsync(StepContext step, CancellationToken cancel) =>
        Task.FromResult<IFileStore>(new S3Store(options, step));
}
