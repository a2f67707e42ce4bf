using System.Net;
using Amazon;
using Amazon.Runtime;
using Amazon.S3;
using VBackup.Core;

namespace VBackup.Plugins.S3;

/// <summary>What all requests to a server share: the client, the time limit, and the words for errors.</summary>
internal static class S3Requests
{
    public static readonly TimeSpan TimeToAnswer = TimeSpan.FromMinutes(1);

    public static AmazonS3Client NewClient(S3Options options, TimeSpan timeLimit)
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
    public static async Task CopyUnlessStalledAsync(Stream body, Stream output, CancellationToken cancel)
    {
        var buffer = new byte[64 * 1024];
        for (int read; (read = await body.ReadAsync(buffer, cancel).AsTask().WaitAsync(TimeToAnswer, cancel)) > 0;)
        {
            await output.WriteAsync(buffer.AsMemory(0, read), cancel);
        }
    }

    /// <summary>Runs requests, and puts their failure into words.</summary>
    /// <param name="action">What the requests do, as in "cannot ACTION s3://bucket".</param>
    public static async Task RunAsync(S3Options options, string action, Func<Task> request, CancellationToken cancel)
    {
        try
        {
            await request();
        }
        catch (Exception error) when (!cancel.IsCancellationRequested
            && error is AmazonServiceException or AmazonClientException or HttpRequestException
                or TimeoutException or OperationCanceledException)
        {
            var remedy = Remedy(error, options);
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

    private static string Remedy(Exception error, S3Options options) => error switch
    {
        AmazonS3Exception { ErrorCode: "InvalidObjectState" } => " It is in cold storage; have it thawed first.",
        AmazonS3Exception { ErrorCode: "NoSuchBucket" } => " Create it, or correct bucket.",
        AmazonS3Exception
        {
            ErrorCode: "AuthorizationHeaderMalformed" or "IllegalLocationConstraintException" or "InvalidRegion"
                or "PermanentRedirect",
        } => $" The server refuses the region \"{options.Region}\". Set region to the bucket's, "
            + "which for Garage is s3_region in garage.toml.",
        AmazonServiceException { StatusCode: HttpStatusCode.Forbidden } => " Check access_key, secret_key and region.",
        _ => "",
    };
}
