using System.Net;
using Amazon;
using Amazon.Runtime;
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
internal sealed class S3Store(S3Options options, StepContext step) : IFileStore
{
    public static readonly TimeSpan TimeToAnswer = TimeSpan.FromMinutes(1);

    private readonly AmazonS3Client _s3 = Connect(options, TimeToAnswer);

    // The client for uploads, where one part may take long on a slow link. Uploads watch for a stall themselves.
    private readonly AmazonS3Client _uploadClient = Connect(options, TimeSpan.FromHours(6));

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
            () => new S3Upload(_s3, _uploadClient, options, path, step.Clock).RunAsync(content, expectedSize, token),
            token);
    }

    public Task ReadAsync(string path, Pump read, CancellationToken cancel) =>
        RequestAsync($"read {path} from", async () =>
        {
            using var response = await GetAsync(path, cancel);
            var body = response?.ResponseStream ?? Stream.Null;
            await Pumps.ConnectAsync((output, token) => CopyUnlessStalledAsync(body, output, token), read, cancel);
        }, cancel);

    /// <summary>Deletes one object a request, as some servers refuse the request that deletes many.</summary>
    public Task DeleteAsync(string path, CancellationToken cancel) =>
        RequestAsync(
            $"delete {path} from", () => _s3.DeleteObjectAsync(options.Bucket, options.Folder + path, cancel), cancel);

    /// <summary>Aborts abandoned uploads, whose parts are invisible but are paid for.</summary>
    public Task DiscardUnfinishedAsync(IReadOnlySet<string> paths, CancellationToken cancel) =>
        RequestAsync("clean up", async () =>
        {
            try
            {
                var pages = _s3.Paginators.ListMultipartUploads(
                    new ListMultipartUploadsRequest { BucketName = options.Bucket, Prefix = options.Folder });
                await foreach (var page in pages.Responses.WithCancellation(cancel))
                {
                    foreach (var upload in (page.MultipartUploads ?? [])
                        .Where(upload => paths.Contains(upload.Key[options.Folder.Length..])))
                    {
                        await _s3.AbortMultipartUploadAsync(options.Bucket, upload.Key, upload.UploadId, cancel);
                    }
                }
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

    private static AmazonS3Client Connect(S3Options options, TimeSpan timeLimit)
    {
        var config = new AmazonS3Config
        {
            ForcePathStyle = options.PathStyle ?? options.Endpoint is not null,
            Timeout = timeLimit,
            MaxErrorRetry = 2,
            IgnoreConfiguredEndpointUrls = true,

            // Any other mode may ask a cloud's metadata service where this machine is.
            DefaultConfigurationMode = DefaultConfigurationMode.Standard,

            // Many servers other than Amazon's reject the checksums that the library would add.
            RequestChecksumCalculation = RequestChecksumCalculation.WHEN_REQUIRED,
            ResponseChecksumValidation = ResponseChecksumValidation.WHEN_REQUIRED,
        };
        if (options.Endpoint is null)
        {
            config.RegionEndpoint = RegionEndpoint.GetBySystemName(options.Region);
        }
        else
        {
            config.ServiceURL = options.Endpoint;
            config.AuthenticationRegion = options.Region;
        }

        return new AmazonS3Client(new BasicAWSCredentials(options.AccessKey.Value, options.SecretKey.Value), config);
    }

    /// <summary>
    /// Copies a download and watches for a stall. The library's time limit ends with the headers of an answer.
    /// </summary>
    private static async Task CopyUnlessStalledAsync(Stream body, Stream output, CancellationToken cancel)
    {
        var buffer = new byte[64 * 1024];
        for (int read; (read = await body.ReadAsync(buffer, cancel).AsTask().WaitAsync(TimeToAnswer, cancel)) > 0;)
        {
            await output.WriteAsync(buffer.AsMemory(0, read), cancel);
        }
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

    /// <summary>
    /// Requests an object as a range. Otherwise the library would take the ETag for an MD5, which on some servers it is
    /// not.
    /// </summary>
    /// <returns>Null for an empty object, which has no range.</returns>
    private async Task<GetObjectResponse?> GetAsync(string path, CancellationToken cancel)
    {
        try
        {
            return await _s3.GetObjectAsync(
                new GetObjectRequest
                {
                    BucketName = options.Bucket,
                    Key = options.Folder + path,
                    ByteRange = new("bytes=0-"),
                },
                cancel);
        }
        catch (AmazonS3Exception error) when (error.StatusCode == HttpStatusCode.RequestedRangeNotSatisfiable)
        {
            return null;
        }
    }

    private async Task RequestAsync(string action, Func<Task> request, CancellationToken cancel)
    {
        try
        {
            await request();
        }
        catch (Exception error) when (!cancel.IsCancellationRequested
            && error is AmazonServiceException or AmazonClientException or HttpRequestException
                or TimeoutException or OperationCanceledException)
        {
            var remedy = error switch
            {
                AmazonS3Exception { ErrorCode: "InvalidObjectState" } =>
                    " It is in cold storage; have it thawed first.",
                AmazonS3Exception { ErrorCode: "NoSuchBucket" } => " Create it, or correct bucket.",
                AmazonServiceException { StatusCode: HttpStatusCode.Forbidden } =>
                    " Check access_key, secret_key and region.",
                _ => "",
            };
            var cause = error switch
            {
                TimeoutException or OperationCanceledException => "the link has stalled",
                AmazonS3Exception => error.Message,
                _ => error.GetBaseException().Message,
            };
            throw new BackupException($"cannot {action} {options.Place}: {cause.TrimEnd('.')}.{remedy}", error)
            {
                IsFinal = remedy != "",
            };
        }
    }
}
