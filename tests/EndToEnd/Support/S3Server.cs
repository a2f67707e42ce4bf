using System.Text.RegularExpressions;

namespace VBackup.Tests.EndToEnd.Support;

/// <summary>Moto, with curl as an independent client.</summary>
public sealed class S3Server : IDisposable
{
    public const string SecretKey = "s3-marker-secret";

    private readonly Child _daemon;

    public S3Server()
    {
        _daemon = new Child(["moto_server", "-H", "127.0.0.1", "-p", $"{Port}"]);
        Lab.AwaitPort(Port, _daemon);
    }

    public int Port { get; } = Lab.FreePort();

    public string Endpoint => $"http://127.0.0.1:{Port}";

    /// <summary>A line for each request so far.</summary>
    public string Requests => _daemon.Errors;

    /// <summary>A shell command, to which a URL is added.</summary>
    public static string Curl =>
        $"curl -sSf --noproxy '*' --aws-sigv4 aws:amz:us-east-1:s3 --user lab:{SecretKey} -H 'Content-Type: application/octet-stream'";

    public string NewBucket(bool locking = false)
    {
        var name = DockerDaemon.Unique("bucket");
        Request(name, $"-X PUT -H 'x-amz-bucket-object-lock-enabled: {(locking ? "true" : "false")}'");
        return name;
    }

    public string Request(string path, string options = "") =>
        Child.Run("sh", "-c", $"{Curl} {options} '{Endpoint}/{path}'").Succeeds().Output;

    /// <summary>The first thousand.</summary>
    public string[] Keys(string bucket) =>
        [.. Regex.Matches(Request($"{bucket}?list-type=2"), "<Key>(.*?)</Key>").Select(match => match.Groups[1].Value)];

    public void Dispose() => _daemon.Dispose();
}
