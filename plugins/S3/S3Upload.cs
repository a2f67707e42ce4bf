using System.Buffers;
using System.Diagnostics.CodeAnalysis;
using System.Security.Cryptography;
using Amazon.Runtime.Internal;
using Amazon.S3;
using Amazon.S3.Model;
using VBackup.Core.Contracts;

namespace VBackup.Plugins.S3;

/// <summary>Sends one object, in parts if it is large. One part is all that is ever held in memory.</summary>
/// <param name="uploadClient">A client with a time limit of hours.</param>
internal sealed class S3Upload(IAmazonS3 s3, IAmazonS3 uploadClient, S3Options options, string path, StepContext step)
{
    private const int SmallestPart = 8 * 1024 * 1024;
    private const int LargestUsualPart = 128 * 1024 * 1024;

    // Some providers take only 1,000 parts, and none takes over 10,000.
    // The margin is for a file that turns out larger than expected.
    private const int UsualParts = 900;
    private const int MostParts = 9000;

    private static readonly TimeSpan TimeToCleanUp = TimeSpan.FromSeconds(5);

    private readonly string _key = options.Folder + path;

    // The index and the manifests are rewritten and read at any time, so they are neither archived nor locked.
    private readonly bool _isData = !path.StartsWith($"{Store.MetadataFolder}/", StringComparison.Ordinal);

    private S3StorageClass? StorageClass =>
        _isData && options.StorageClass is { } name ? new S3StorageClass(name.ToUpperInvariant()) : null;

    private ObjectLockMode? LockMode =>
        _isData && options.ObjectLock is { } objectLock ? new ObjectLockMode(objectLock.Mode.ToUpperInvariant()) : null;

    private DateTime? LockedUntil =>
        LockMode is null ? null : step.Clock.GetUtcNow().UtcDateTime + options.ObjectLock!.Retain;

    public async Task RunAsync(Stream content, long expectedSize, CancellationToken cancel)
    {
        var partSize = (int)Math.Max(
            Math.Clamp(expectedSize / UsualParts, SmallestPart, LargestUsualPart), expectedSize / MostParts);
        var buffer = ArrayPool<byte>.Shared.Rent(partSize);
        try
        {
            var first = await NextPartAsync();
            if (first.Count < partSize)
            {
                await PutAsync(first, cancel);
            }
            else
            {
                await PutInPartsAsync(first, NextPartAsync, cancel);
            }
        }
        finally
        {
            ArrayPool<byte>.Shared.Return(buffer);
        }

        // Some servers insist that all parts but the last have the same size.
        async Task<ArraySegment<byte>> NextPartAsync()
        {
            var part = buffer.AsMemory(0, partSize);
            var length = await content.ReadAtLeastAsync(part, partSize, throwOnEndOfStream: false, cancel);
            return new(buffer, 0, length);
        }
    }

    [SuppressMessage(
        "Security", "CA5351", Justification = "S3 checks uploads by MD5, and Object Lock demands it.")]
    private static string Digest(ArraySegment<byte> part) => Convert.ToBase64String(MD5.HashData(part));

    private static MemoryStream Open(ArraySegment<byte> part) => new(part.Array!, 0, part.Count, writable: false);

    /// <summary>
    /// Sends a request, and gives up when no byte has left for a while. The request as a whole has no time limit.
    /// </summary>
    private async Task<TResponse> SendUnlessStalledAsync<TRequest, TResponse>(
        TRequest request, Func<TRequest, CancellationToken, Task<TResponse>> send, CancellationToken cancel)
        where TRequest : IAmazonWebServiceRequest
    {
        using var stall = CancellationTokenSource.CreateLinkedTokenSource(cancel);
        request.StreamUploadProgressCallback = (_, _) =>
        {
            step.KeepAlive();
            stall.CancelAfter(S3Requests.TimeToAnswer * 2);
        };
        stall.CancelAfter(S3Requests.TimeToAnswer * 2);
        return await send(request, stall.Token);
    }

    private async Task PutAsync(ArraySegment<byte> whole, CancellationToken cancel) => await SendUnlessStalledAsync(
        new PutObjectRequest
        {
            BucketName = options.Bucket,
            Key = _key,
            InputStream = Open(whole),
            MD5Digest = Digest(whole),
            UseChunkEncoding = false,
            StorageClass = StorageClass,
            ObjectLockMode = LockMode,
            ObjectLockRetainUntilDate = LockedUntil,
        },
        uploadClient.PutObjectAsync,
        cancel);

    private async Task PutInPartsAsync(
        ArraySegment<byte> first, Func<Task<ArraySegment<byte>>> next, CancellationToken cancel)
    {
        var start = new InitiateMultipartUploadRequest
        {
            BucketName = options.Bucket,
            Key = _key,
            StorageClass = StorageClass,
            ObjectLockMode = LockMode,
            ObjectLockRetainUntilDate = LockedUntil,
        };

        // An upload can be aborted only by its id, so the answer is worth a short wait even after a cancellation.
        using var overdue = new CancellationTokenSource();
        await using var countdown = cancel.Register(() => overdue.CancelAfter(TimeToCleanUp));
        var id = (await s3.InitiateMultipartUploadAsync(start, overdue.Token)).UploadId;
        try
        {
            var parts = new List<PartETag>();
            for (var part = first; part.Count > 0; part = await next())
            {
                var request = new UploadPartRequest
                {
                    BucketName = options.Bucket,
                    Key = _key,
                    UploadId = id,
                    PartNumber = parts.Count + 1,
                    InputStream = Open(part),
                    MD5Digest = Digest(part),
                    UseChunkEncoding = false,
                };
                var response = await SendUnlessStalledAsync(request, uploadClient.UploadPartAsync, cancel);
                parts.Add(new PartETag(parts.Count + 1, response.ETag));
            }

            // Joining the parts may take a server minutes.
            var end = new CompleteMultipartUploadRequest
            {
                BucketName = options.Bucket,
                Key = _key,
                UploadId = id,
                PartETags = parts,
            };
            await uploadClient.CompleteMultipartUploadAsync(end, cancel)
                .WaitAsync(S3Requests.TimeToAnswer * 15, cancel);
        }
        catch
        {
            // If this abort fails too, the next sync aborts the upload.
            using var shortly = new CancellationTokenSource(TimeToCleanUp);
            Task abort = s3.AbortMultipartUploadAsync(options.Bucket, _key, id, shortly.Token);
            await abort.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            throw;
        }
    }
}
