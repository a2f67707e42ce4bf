using System.Net;
using Amazon.S3;
using Amazon.S3.Model;
using VBackup.Core;
using VBackup.Core.Contracts;
using VBackup.Core.Mirroring;
using VBackup.Core.Tools;

namespace VBackup.Plugins.S3;

/// <summary>
/// Objects below one prefix. An object appears only when it is whole, so no temporary name is needed.
/// </summary>
internal sealed class S3Store(S3Options options, StepContext step) : IVersionedStore, IRangedStore
{
    private const int ParallelRequests = 8;

    private readonly AmazonS3Client _s3 = S3Requests.NewClient(options, S3Requests.TimeToAnswer);

    // The client for uploads, where one part may take long on a slow link. Uploads watch for a stall themselves.
    private readonly AmazonS3Client _uploadClient = S3Requests.NewClient(options, TimeSpan.FromHours(6));

    private bool _hasCheckedObjectLock;

    public async Task<IReadOnlyList<StoredFile>> ListAsync(Func<string, bool> matters, CancellationToken cancel)
    {
        var files = new List<StoredFile>();
        await RequestAsync("list", async () =>
        {
            var pages = _s3.Paginators.ListObjectsV2(
                new ListObjectsV2Request { BucketName = options.Bucket, Prefix = options.Folder });
            await foreach (var page in pages.Responses.WithCancellation(cancel))
            {
                step.KeepAlive();
                files.AddRange((page.S3Objects ?? []).Where(found => !found.Key.EndsWith('/')).Select(
                    found => new StoredFile(
                        found.Key[options.Folder.Length..],
                        found.Size ?? 0,
                        found.LastModified ?? DateTime.UnixEpoch)));
            }
        }, cancel);
        return files;
    }

    public async Task WriteAsync(string path, long expectedSize, Pump write, CancellationToken cancel)
    {
        await RequireObjectLockAsync(cancel);
        await Pumps.ConnectAsync(write, UploadAsync, cancel);

        Task UploadAsync(Stream content, CancellationToken token) => RequestAsync(
            $"write {path} to",
            () => new S3Upload(_s3, _uploadClient, options, path, step).RunAsync(content, expectedSize, token),
            token);
    }

    public Task ReadAsync(string path, Pump read, CancellationToken cancel) =>
        DownloadAsync(path, new ByteRange("bytes=0-"), read, cancel);

    public Task ReadRangeAsync(string path, long offset, long length, Pump read, CancellationToken cancel) =>
        DownloadAsync(path, new ByteRange(offset, offset + length - 1), read, cancel);

    /// <summary>Deletes one object a request, as some servers refuse the request that deletes many.</summary>
    public Task DeleteAsync(string path, CancellationToken cancel) =>
        RequestAsync(
            $"delete {path} from", () => _s3.DeleteObjectAsync(options.Bucket, options.Folder + path, cancel), cancel);

    public Task EraseVersionsAsync(string path, CancellationToken cancel)
    {
        var bucket = new VersionedBucket(_s3, options, step);
        return RequestAsync($"delete {path} from", () => bucket.TryEraseAsync(path, cancel), cancel);
    }

    /// <summary>Aborts abandoned uploads, whose parts are invisible but are paid for.</summary>
    public Task DiscardUnfinishedAsync(IReadOnlySet<string> paths, CancellationToken cancel) =>
        RequestAsync("clean up", async () =>
        {
            try
            {
                if (await AbortUploadsAsync(options.Folder, paths, cancel) || options.Endpoint is null)
                {
                    return;
                }

                // MinIO lists an upload only if the prefix is the object's whole name.
                await Parallel.ForEachAsync(
                    paths,
                    new ParallelOptions { MaxDegreeOfParallelism = ParallelRequests, CancellationToken = cancel },
                    async (path, token) =>
                        await AbortUploadsAsync(options.Folder + path, new HashSet<string> { path }, token));
            }
            catch (AmazonS3Exception error)
                when (error.StatusCode is HttpStatusCode.Forbidden or HttpStatusCode.NotImplemented)
            {
                step.Log.Information(
                    "abandoned uploads in {Place:l} cannot be looked for: {Problem:l}", options.Place, error.Message);
            }
        }, cancel);

    public ValueTask DisposeAsync()
    {
        _s3.Dispose();
        _uploadClient.Dispose();
        return ValueTask.CompletedTask;
    }

    /// <summary>
    /// Fails unless the bucket can lock objects.
    /// Some servers, such as Garage, accept an upload that asks for a lock and ignore the lock.
    /// Amazon refuses such an upload, so a key for Amazon needs no right to read the bucket's settings.
    /// </summary>
    private async Task RequireObjectLockAsync(CancellationToken cancel)
    {
        if (options.ObjectLock is null || options.Endpoint is null || _hasCheckedObjectLock)
        {
            return;
        }

        await RequestAsync("check Object Lock of", async () =>
        {
            if (await WhyNoObjectLockAsync(cancel) is { } problem)
            {
                throw new BackupException($"object_lock is set, but {problem}, or remove object_lock.")
                {
                    IsFinal = true,
                };
            }
        }, cancel);
        _hasCheckedObjectLock = true;
    }

    private async Task<string?> WhyNoObjectLockAsync(CancellationToken cancel)
    {
        var notEnabled = $"{options.Place} does not lock objects. Use a server and a bucket that have Object Lock";
        try
        {
            var request = new GetObjectLockConfigurationRequest { BucketName = options.Bucket };
            var answer = await _s3.GetObjectLockConfigurationAsync(request, cancel);
            return answer.ObjectLockConfiguration?.ObjectLockEnabled == ObjectLockEnabled.Enabled ? null : notEnabled;
        }
        catch (AmazonS3Exception error) when (error.StatusCode is HttpStatusCode.Forbidden)
        {
            return $"the key may not ask whether {options.Place} locks objects. "
                + "Allow it s3:GetBucketObjectLockConfiguration";
        }
        catch (AmazonS3Exception error) when (error.StatusCode
            is HttpStatusCode.NotImplemented or HttpStatusCode.NotFound or HttpStatusCode.BadRequest
            or HttpStatusCode.MethodNotAllowed)
        {
            return notEnabled;
        }
    }

    private Task DownloadAsync(string path, ByteRange range, Pump read, CancellationToken cancel) =>
        RequestAsync($"read {path} from", async () =>
        {
            using var response = await GetAsync(path, range, cancel);
            var body = response?.ResponseStream ?? Stream.Null;
            await Pumps.ConnectAsync(
                (output, token) => S3Requests.CopyUnlessStalledAsync(body, output, token), read, cancel);
        }, cancel);

    /// <summary>
    /// Requests an object as a range. Otherwise the library would take the ETag for an MD5, which on some servers it is
    /// not.
    /// </summary>
    /// <returns>Null for an empty object, which has no range.</returns>
    private async Task<GetObjectResponse?> GetAsync(string path, ByteRange range, CancellationToken cancel)
    {
        try
        {
            return await _s3.GetObjectAsync(
                new GetObjectRequest
                {
                    BucketName = options.Bucket,
                    Key = options.Folder + path,
                    ByteRange = range,
                },
                cancel);
        }
        catch (AmazonS3Exception error) when (error.StatusCode == HttpStatusCode.RequestedRangeNotSatisfiable)
        {
            return null;
        }
    }

    /// <returns>Whether any upload was aborted.</returns>
    private async Task<bool> AbortUploadsAsync(string prefix, IReadOnlySet<string> paths, CancellationToken cancel)
    {
        var hasAborted = false;
        var pages = _s3.Paginators.ListMultipartUploads(
            new ListMultipartUploadsRequest { BucketName = options.Bucket, Prefix = prefix });
        await foreach (var page in pages.Responses.WithCancellation(cancel))
        {
            foreach (var upload in (page.MultipartUploads ?? [])
                .Where(upload => paths.Contains(upload.Key[options.Folder.Length..])))
            {
                await _s3.AbortMultipartUploadAsync(options.Bucket, upload.Key, upload.UploadId, cancel);
                hasAborted = true;
            }
        }

        return hasAborted;
    }

    private Task RequestAsync(string action, Func<Task> request, CancellationToken cancel) =>
        S3Requests.RunAsync(options, action, request, cancel);
}
