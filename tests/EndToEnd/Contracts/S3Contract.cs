using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Contracts;

public sealed class S3Contract(Lab lab) : MirrorContract(lab)
{
    private string _bucket;

    protected override bool IsCopyPrivate => false;

    public override string Type => "s3";

    protected override object Config =>
        new { endpoint = Lab.S3.Endpoint, bucket = Bucket, prefix = "/app/", access_key = "lab", secret_key = S3Server.SecretKey };

    protected override string StockCommand => string.Concat(
        RemoteFiles().Where(name => name.StartsWith("app/", StringComparison.Ordinal))
            .Select(name => $"{S3Server.Curl} --create-dirs -o {name} {Lab.S3.Endpoint}/{Bucket}/app/{name}; ")) + "echo app";

    private string Bucket => _bucket ??= Lab.S3.NewBucket();

    [Fact]
    public void A_large_file_goes_in_parts_and_files_get_their_storage_class_and_lock()
    {
        _bucket = Lab.S3.NewBucket(locking: true);
        Sh("head -c 20M /dev/urandom > data/large");
        Define(keys: new { storage_class = "standard_ia", object_lock = new { mode = "governance", retain = "30d" } });

        Run("sync").Succeeds();

        Assert.Matches("(?i)etag: \"[0-9a-f]+-3\"", Lab.S3.Request($"{Bucket}/app/large", "-I"));
        Assert.Contains("STANDARD_IA", Lab.S3.Request($"{Bucket}/app/large", "-I"));
        Assert.Matches(
            $"(?is)(?=.*GOVERNANCE)(?=.*STANDARD_IA).*{DateTime.UtcNow.AddDays(30):yyyy-MM}", Lab.S3.Request($"{Bucket}/app/a.txt", "-I"));
        Assert.DoesNotMatch("GOVERNANCE|STANDARD_IA", Lab.S3.Request($"{Bucket}/app/.vbackup/app.mirror.json", "-I"));
        Run("restore -n app --yes --restore-to out").Succeeds();
        Assert.Equal(Tree("data"), Tree("out"));
    }

    [Fact]
    public void Nothing_is_sent_to_a_server_that_would_ignore_the_lock()
    {
        // As Garage does, it accepts any upload, and does not implement the question about Object Lock.
        using var server = new Receiver
        {
            Answer = request => request.Address.Query.Contains("object-lock", StringComparison.Ordinal)
                ? (501, "<Error><Code>NotImplemented</Code></Error>")
                : (200, request.Method == "GET" ? "<ListBucketResult></ListBucketResult>" : ""),
        };
        Define(keys: new { endpoint = server.Url, object_lock = new { mode = "compliance", retain = "30d" } });

        Run("sync").Fails("does not lock objects");

        Assert.DoesNotContain(server.Requests, request => request.Method == "PUT");
    }

    [Fact]
    public void More_files_than_fit_on_a_page_are_all_found()
    {
        Sh("cd data; touch many-{1..1010}");
        Define();

        Run("sync").Succeeds("done  ");
        Sh("rm data/sub/b.txt");

        Run("sync --force").Succeeds("done  ", " 0 B sent", "1 deleted");
        Assert.Matches($"{Bucket}.*continuation-token", Lab.S3.Requests);
    }

    [Fact]
    public void An_interrupted_upload_is_aborted_at_once()
    {
        Sh("head -c 60M /dev/urandom > data/large");
        Define(bandwidth_limit: "4M");
        using var sync = Start("sync");
        Eventually.Holds(() => HasUnfinishedUpload() || sync.HasExited, () => "nothing is being sent");

        sync.Signal("TERM");

        sync.Wait().Exits(143, "cancelled");
        Assert.False(HasUnfinishedUpload());
    }

    [Fact]
    public void A_missing_bucket_and_a_dead_server_are_named()
    {
        Define(keys: new { bucket = "no-such-bucket" });
        Run("sync").Fails("s3://no-such-bucket/app", "Create it");

        Define(keys: new { endpoint = $"http://127.0.0.1:{Lab.FreePort()}" });
        Run("sync").Fails("cannot list", "refused");
    }

    [Fact]
    public void A_wrong_region_is_named()
    {
        // This is how Garage answers.
        using var server = new Receiver
        {
            Answer = _ => (400, "<Error><Code>AuthorizationHeaderMalformed</Code><Message>Authorization header malformed, "
                + "unexpected scope: 20270102/us-east-1/s3/aws4_request</Message><Region>garage</Region></Error>"),
        };
        Define(keys: new { endpoint = server.Url });

        Run("sync").Fails("refuses the region \"us-east-1\"", "s3_region");
    }

    protected override void LoseRemote() => Array.ForEach(Lab.S3.Keys(Bucket), key => Lab.S3.Request($"{Bucket}/{key}", "-X DELETE"));

    protected override void DamageRemote() => PutRemote("a.txt", "ONE.");

    protected override void PutRemote(string name, string content) =>
        Lab.S3.Request($"{Bucket}/app/{name}", $"-X PUT --data-binary {content}");

    protected override string GetRemote(string name) => Lab.S3.Request($"{Bucket}/app/{name}").TrimEnd();

    protected override IEnumerable<string> RemoteFiles() =>
        Lab.S3.Keys(Bucket).Select(key => key["app/".Length..]).Where(name => name[0] != '.');

    protected override bool HasUnfinishedUpload() => Lab.S3.Request($"{Bucket}?uploads").Contains("<Upload>", StringComparison.Ordinal);
}
