using System.Xml.Linq;
using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd;

/// <summary>Versions, locks, rights and unfinished uploads, on a real MinIO.</summary>
[Trait("Needs", "conda-forge")]
public sealed class MinioTests(Lab lab, MinioServer minio) : ModuleSandbox(lab), IClassFixture<MinioServer>
{
    private const string Index = ".vbackup/app.mirror.json";

    private readonly string _bucket = DockerDaemon.Unique("bucket");

    [Fact]
    public void What_a_sync_has_deleted_or_replaced_is_freed_and_what_others_have_hidden_stays()
    {
        Write("data/hidden", "deleted by someone else");
        SyncToNewBucket("--with-versioning");
        Request("app/foreign", "-X PUT --data-binary first");
        Request("app/foreign", "-X DELETE");
        Request("app/hidden", "-X DELETE");

        // Changes within two seconds of each other may be the same one, as far as a server's clocks can tell.
        Thread.Sleep(TimeSpan.FromSeconds(2.5));

        ChangeAndSync().Succeeds("done  ", "1 deleted");

        Assert.Equal([Index, "a.txt", "foreign", "foreign (deleted)", "hidden", "hidden", "hidden (deleted)"], Versions());
        Run("restore -n app --yes --restore-to out").Succeeds();
        Assert.Equal(Tree("data"), Tree("out"));
    }

    [Fact]
    public void A_locked_version_stays_although_the_key_may_bypass_the_lock_and_is_freed_once_the_lock_has_ended()
    {
        SyncToNewBucket("--with-lock", new { object_lock = new { mode = "governance", retain = "30d" } });
        ChangeAndSync().Succeeds("done  ");

        // Without object_lock, only the server knows of the locks.
        Define();
        Run("sync --force").Succeeds("done  ");
        Assert.Equal(["a.txt", "a.txt", "sub/b.txt", "sub/b.txt (deleted)"], Versions().Where(name => name != Index));

        minio.Client("retention", "clear", "--recursive", "--versions", $"lab/{_bucket}/app/");
        Run("sync --force").Succeeds("done  ");
        Assert.Equal([Index, "a.txt"], Versions());
    }

    [Fact]
    public void A_key_that_may_not_free_versions_gets_a_warning_until_a_lifecycle_rule_does_that()
    {
        SyncToNewBucket("--with-versioning");
        Write("policy.json", """
            { "Version": "2012-10-17", "Statement": [
              { "Effect": "Allow", "Action": ["s3:*"], "Resource": ["arn:aws:s3:::*"] },
              { "Effect": "Deny", "Action": ["s3:DeleteObjectVersion"], "Resource": ["arn:aws:s3:::*"] } ] }
            """);
        minio.Client(
            "admin", "user", "svcacct", "add", "lab", MinioServer.RootKey,
            "--access-key", "limited", "--secret-key", S3Server.SecretKey, "--policy", At("policy.json"));
        Define(new { access_key = "limited" });

        ChangeAndSync().Succeeds("done with warnings", "keeps growing", "s3:DeleteObjectVersion");

        minio.Client("ilm", "rule", "add", "--noncurrent-expire-days", "30", "--prefix", "app", $"lab/{_bucket}");
        Run("sync --force").Succeeds("done  ");
    }

    [Theory]
    [InlineData("", true)]
    [InlineData("other/", false)]
    public void Versions_are_left_to_a_lifecycle_rule_that_covers_them(string prefix, bool isCovered)
    {
        SyncToNewBucket("--with-versioning");
        minio.Client("ilm", "rule", "add", "--noncurrent-expire-days", "30", $"--prefix={prefix}", $"lab/{_bucket}");

        ChangeAndSync().Succeeds("done  ");

        Assert.Equal(isCovered, Versions().Contains("sub/b.txt"));
    }

    [Fact]
    public void An_upload_that_was_killed_is_aborted_by_the_next_sync()
    {
        minio.Client("mb", $"lab/{_bucket}");
        Sh("head -c 40M /dev/urandom > data/large");
        Define(bandwidth_limit: "8M");
        using var sync = Start("sync");
        Eventually.Holds(() => HasUnfinishedUpload() || sync.HasExited, () => "nothing is being sent");
        sync.Kill();
        sync.Wait().WasKilled();
        Sh("rm data/large");

        Run("sync --wait").Succeeds();

        Assert.False(HasUnfinishedUpload());

        bool HasUnfinishedUpload() => Request("?prefix=app%2Flarge&uploads=").Contains("<Upload>", StringComparison.Ordinal);
    }

    private void SyncToNewBucket(string kind, object keys = null)
    {
        minio.Client("mb", kind, $"lab/{_bucket}");
        Define(keys);
        Run("sync").Succeeds("done  ");
    }

    private Result ChangeAndSync()
    {
        Sh("echo changed > data/a.txt; rm data/sub/b.txt");
        return Run("sync --force");
    }

    private void Define(object keys = null, string bandwidth_limit = null)
    {
        var server = new
        {
            endpoint = minio.Endpoint,
            bucket = _bucket,
            prefix = "app",
            access_key = MinioServer.RootKey,
            secret_key = S3Server.SecretKey,
        };
        Job("app", new { sync = new { type = "s3", config = Merge(server, keys), interval = new { frame = "DAILY" }, bandwidth_limit } });
    }

    private string Request(string path, string options = "") =>
        Sh($"{S3Server.Curl} -H 'x-amz-content-sha256: UNSIGNED-PAYLOAD' {options} '{minio.Endpoint}/{_bucket}/{path}'");

    /// <summary>The name of each version and of each delete marker.</summary>
    private string[] Versions() =>
    [
        .. XDocument.Parse(Request("?versions=")).Descendants()
            .Where(element => element.Name.LocalName == "Key")
            .Select(key => key.Value["app/".Length..] + (key.Parent.Name.LocalName == "DeleteMarker" ? " (deleted)" : ""))
            .Order(StringComparer.Ordinal),
    ];
}
