using System.Net;
using Amazon.S3;
using Amazon.S3.Model;
using VBackup.Core.Contracts;

namespace VBackup.Plugins.S3;

/// <summary>The requests that concern the versions of the objects below one prefix.</summary>
internal sealed class VersionedBucket(IAmazonS3 s3, S3Options options, StepContext step)
{
    /// <summary>Whether the bucket gave this object a version. This takes only the right to read it.</summary>
    public async Task<bool> IsVersionedAsync(string path, CancellationToken cancel) =>
        (await s3.GetObjectMetadataAsync(options.Bucket, options.Folder + path, cancel)).VersionId is { Length: > 0 };

    /// <summary>Returns a test for the paths whose old versions a lifecycle rule of the bucket removes.</summary>
    public async Task<Predicate<string>> ExpiringPathsAsync(CancellationToken cancel)
    {
        try
        {
            var answer = await s3.GetLifecycleConfigurationAsync(options.Bucket, cancel);
            var prefixes = (answer.Configuration?.Rules ?? [])
                .Where(rule => rule.Status == LifecycleRuleStatus.Enabled)
                .Where(rule => rule.NoncurrentVersionExpiration is not null)
                .Select(PrefixOf)
                .OfType<string>()
                .ToList();
            return path => prefixes.Exists(
                prefix => (options.Folder + path).StartsWith(prefix, StringComparison.Ordinal));
        }
        catch (AmazonS3Exception error) when (error.StatusCode
            is HttpStatusCode.NotFound or HttpStatusCode.NotImplemented or HttpStatusCode.MethodNotAllowed)
        {
            return _ => false;
        }
    }

    /// <summary>The versions of each object that has more than its current one, oldest first.</summary>
    /// <param name="start">What the objects' paths start with.</param>
    public async Task<List<List<ObjectVersion>>> HistoriesAsync(string start, CancellationToken cancel)
    {
        var listed = new List<S3ObjectVersion>();
        var pages = s3.Paginators.ListVersions(
            new ListVersionsRequest { BucketName = options.Bucket, Prefix = options.Folder + start });
        try
        {
            await foreach (var page in pages.Responses.WithCancellation(cancel))
            {
                step.KeepAlive();
                listed.AddRange(page.Versions ?? []);
            }
        }
        catch (AmazonS3Exception error) when (error.StatusCode is HttpStatusCode.NotImplemented)
        {
            // Such a server, as Garage is, names versions but keeps no old ones.
            return [];
        }

        return
        [
            .. listed.GroupBy(version => version.Key[options.Folder.Length..])
                .Where(versions => versions.Count() > 1)
                .Select(versions => ObjectVersion.History(versions.Key, versions)),
        ];
    }

    public async Task<byte[]> ReadAsync(ObjectVersion version, CancellationToken cancel)
    {
        // Without a range, the library would take the ETag for an MD5, which on some servers it is not.
        var request = new GetObjectRequest
        {
            BucketName = options.Bucket,
            Key = options.Folder + version.Path,
            VersionId = version.Id,
            ByteRange = new("bytes=0-"),
        };
        using var response = await s3.GetObjectAsync(request, cancel);
        using var content = new MemoryStream();
        await S3Requests.CopyUnlessStalledAsync(response.ResponseStream, content, cancel);
        return content.ToArray();
    }

    /// <summary>Deletes a version for good. It never asks the server to bypass a lock, even if the key may.</summary>
    /// <returns>False if Object Lock protects the version.</returns>
    public async Task<bool> TryDeleteAsync(ObjectVersion version, CancellationToken cancel)
    {
        try
        {
            await s3.DeleteObjectAsync(options.Bucket, options.Folder + version.Path, version.Id, cancel);
            return true;
        }
        catch (AmazonS3Exception error) when (error.StatusCode is HttpStatusCode.Forbidden or HttpStatusCode.BadRequest)
        {
            // Servers have no common error code for a lock.
            if (version.IsDeleteMarker || !await IsLockedAsync(version, cancel))
            {
                throw;
            }

            return false;
        }
    }

    /// <summary>Deletes the versions of a deleted object, oldest first, until the server refuses one.</summary>
    public async Task TryEraseAsync(string path, CancellationToken cancel)
    {
        try
        {
            var histories = await HistoriesAsync(path, cancel);
            foreach (var version in histories.Find(history => history[0].Path == path) ?? [])
            {
                await s3.DeleteObjectAsync(options.Bucket, options.Folder + path, version.Id, cancel);
            }
        }
        catch (AmazonS3Exception error)
        {
            step.Log.Information("the old versions of {Path:l} stay: {Problem:l}", path, error.Message);
        }
    }

    /// <summary>The prefix that a rule applies to, or null if the rule also asks for a tag or a size.</summary>
    private static string? PrefixOf(LifecycleRule rule) => rule.Filter?.LifecycleFilterPredicate switch
    {
#pragma warning disable CS0618 // Older rules have their prefix outside the filter.
        null => rule.Prefix ?? "",
#pragma warning restore CS0618
        LifecyclePrefixPredicate only => only.Prefix ?? "",
        LifecycleAndOperator { Operands: [LifecyclePrefixPredicate only] } => only.Prefix ?? "",
        _ => null,
    };

    private async Task<bool> IsLockedAsync(ObjectVersion version, CancellationToken cancel)
    {
        var found = await s3.GetObjectMetadataAsync(options.Bucket, options.Folder + version.Path, version.Id, cancel);

        // The server's clock may lag behind ours.
        return found.ObjectLockLegalHoldStatus == ObjectLockLegalHoldStatus.On
            || found.ObjectLockRetainUntilDate?.ToUniversalTime() > step.Clock.GetUtcNow().UtcDateTime.AddMinutes(-15);
    }
}
