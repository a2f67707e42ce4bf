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

    protected override IReadOnlyList<string> DescribeOldVersions(SyncRequest request) => request switch
    {
        { Subject.IsStore: false } =>
            ["erase no old version: a versioned bucket keeps old versions until a lifecycle rule removes them"],
        { MayDelete: true } =>
        [
            "if the bucket is versioned, erase for good the old versions of the backups that this or an earlier sync "
            + "has deleted, unless a lock or a lifecycle rule covers them",
        ],
        _ => [],
    };

    protected override async Task FreeOldVersionsAsync(
        string index, Func<byte[], IReadOnlySet<string>> announcedIn, StepContext step, CancellationToken cancel)
    {
        using var s3 = S3Requests.NewClient(options, S3Requests.TimeToAnswer);
        var pruner = new VersionPruner(new VersionedBucket(s3, options, step), options, index, announcedIn, step);
        await S3Requests.RunAsync(options, "free old versions in", () => pruner.RunAsync(cancel), cancel);
    }
}
