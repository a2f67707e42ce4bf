using VBackup.Core.Configuration;
using VBackup.Core.Secrets;

namespace VBackup.Plugins.S3;

internal sealed record S3Options : IValidatedOptions
{
    /// <summary>The server's URL, or null for Amazon's own.</summary>
    public string? Endpoint { get; init; }

    public string Region { get; init; } = "us-east-1";

    public required string Bucket { get; init; }

    [RemotePath]
    public string Prefix { get; init; } = "";

    public required Secret AccessKey { get; init; }

    public required Secret SecretKey { get; init; }

    /// <summary>
    /// Whether the bucket is named in the path rather than in the host name. By default, for any endpoint but Amazon's.
    /// </summary>
    public bool? PathStyle { get; init; }

    public string? StorageClass { get; init; }

    public ObjectLockOptions? ObjectLock { get; init; }

    public string Folder => Prefix.Trim('/') is { Length: > 0 } folder ? folder + "/" : "";

    public string Server => Endpoint is null ? "aws" : new Uri(Endpoint).Authority;

    public string Place => $"s3://{Bucket}/{Folder}".TrimEnd('/') + (Endpoint is null ? "" : $" at {Server}");

    public IEnumerable<OptionProblem> Validate()
    {
        if (Endpoint is not null
            && !(Uri.TryCreate(Endpoint, UriKind.Absolute, out var url)
                && url is { Scheme: "http" or "https", UserInfo: "" }))
        {
            yield return new("endpoint", "endpoint must be a URL without a login, such as \"https://s3.example.org\".");
        }

        if (Bucket.Contains('/'))
        {
            yield return new("bucket", $"bucket must be a name alone, not \"{Bucket}\". Put the rest into prefix.");
        }

        if (AccessKey.IsBlank || SecretKey.IsBlank)
        {
            yield return new("access_key", "access_key and secret_key cannot be empty. Set both.");
        }
    }
}

internal sealed record ObjectLockOptions : IValidatedOptions
{
    public required string Mode { get; init; }

    /// <summary>How long each file is locked, counted from its upload.</summary>
    [Between(60, int.MaxValue)]
    public required TimeSpan Retain { get; init; }

    public IEnumerable<OptionProblem> Validate()
    {
        if (Mode.ToUpperInvariant() is not ("GOVERNANCE" or "COMPLIANCE"))
        {
            yield return new("mode", $"object_lock.mode must be \"governance\" or \"compliance\", not \"{Mode}\".");
        }
    }
}
