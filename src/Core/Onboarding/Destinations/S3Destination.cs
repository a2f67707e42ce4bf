using System.Text.RegularExpressions;
using VBackup.Core.Onboarding.Writing;
using VBackup.Core.Platform;
using static VBackup.Core.Onboarding.Writing.ConfigLines;

namespace VBackup.Core.Onboarding.Destinations;

/// <summary>A bucket, or a prefix in one.</summary>
internal sealed partial record S3Destination(string Bucket, string Prefix) : Destination
{
    public const string UsualRegion = "us-east-1";

    /// <summary>The server's URL, or null for Amazon's own.</summary>
    public string? Endpoint { get; init; }

    public string Region { get; init; } = UsualRegion;

    public string AccessKeyFile { get; init; } = $"secrets/{Bucket}.access_key";

    public string SecretKeyFile { get; init; } = $"secrets/{Bucket}.secret_key";

    public override string SyncType => "s3";

    public override string UsualName => Bucket;

    public static S3Destination Of(string text)
    {
        if (Url().Match(text) is not { Success: true } url)
        {
            throw new UsageException(
                "write a bucket as s3://bucket/prefix. Its server and its keys come from AWS_ENDPOINT_URL, "
                + "AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or are asked for.");
        }

        return new S3Destination(url.Groups["bucket"].Value, url.Groups["prefix"].Value.Trim('/'));
    }

    /// <returns>Null for an empty text, which stands for Amazon's own server.</returns>
    public static string? ReadEndpoint(string text)
    {
        if (text.Length == 0)
        {
            return null;
        }

        if (!Uri.TryCreate(text, UriKind.Absolute, out var url)
            || url is not { Scheme: "http" or "https", UserInfo: "" })
        {
            throw new UsageException("the S3 endpoint must be a URL without a login, such as https://s3.example.org.");
        }

        return text.TrimEnd('/');
    }

    public override IEnumerable<string> SyncConfig(string folder) =>
    [
        .. Endpoint is null ? [] : new[] { TextEntry("endpoint", Endpoint) },
        TextEntry("region", Region),
        TextEntry("bucket", Bucket),
        TextEntry("prefix", Path.Join(Prefix, folder)),
        Entry("access_key", SecretFiles.Reference(AccessKeyFile)),
        Entry("secret_key", SecretFiles.Reference(SecretKeyFile)),
    ];

    public override IEnumerable<string> RepositoryConfig(string folder) =>
    [
        TextEntry("repository", ForRestic(folder)),
        Entry(
            "environment",
            LongList(
                Variable("AWS_ACCESS_KEY_ID", SecretFiles.Reference(AccessKeyFile)),
                Variable("AWS_SECRET_ACCESS_KEY", SecretFiles.Reference(SecretKeyFile)),
                Variable("AWS_DEFAULT_REGION", Json(Region)))),
    ];

    public override string ForRestic(string folder) =>
        $"s3:{Endpoint ?? $"https://s3.{Region}.amazonaws.com"}/{Path.Join(Bucket, Prefix, folder)}";

    public override string Show(string folder = "") => $"s3://{Path.Join(Bucket, Prefix, folder)}";

    [GeneratedRegex(@"^s3://(?<bucket>\w[\w.-]*)(/(?<prefix>.*))?\z", RegexOptions.IgnoreCase)]
    private static partial Regex Url();
}
