using System.Xml.Linq;
using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd;

/// <summary>Versions, locks, rights and unfinished uploads, on a real MinIO.</summary>
[Trait("Needs", "conda-forge")]
public sealed class MinioTests(Lab lab, MinioServer minio) : ModuleSandbox(lab), IClassFixture<MinioServer>
{
    private const string Index = ".vbackup/app.mirror.json";

    private readonly string _bucket = DockerDaemon.Unique("bucket");

    private object _backup = Backup();

    [Fact]
    public void What_retention_has_pruned_is_freed_and_what_others_have_hidden_stays()
    {
        SyncToNewBucket("--with-versioning");
        var first = Archive();
        Request("app/foreign", "-X PUT --data-binary first");
        Request("app/foreign", "-X DELETE");
        Request($"app/{first}", "-X DELETE");

        // Changes within two seconds of each other may be the same one, as far as a server's clocks can tell.
        Thread.Sleep(TimeSpan.FromSeconds(2.5));

        Run("sync --force").Succeeds("done  ");
        Run("run --force --dry-run").Succeeds("if the bucket is versioned, erase for good");
        ChangeAndSync().Succeeds("done  ", "1 deleted");

        string[] left = [first, $"{first} (deleted)", $"{first} (deleted)", Archive(), "foreign", "foreign (deleted)"];
        Assert.Equal(left.Order(StringComparer.Ordinal), DataVersions());
        Assert.Single(Versions(), Index);
        Run("restore -n app --yes --restore-to out").Succeeds();
        Assert.Equal(Tree("data"), Tree("out"));
    }

    [Fact]
    public void The_old_versions_of_a_direct_sync_stay_even_after_the_job_has_got_a_backup()
    {
        _backup = null;
        SyncToNewBucket("--with-versioning");
        ChangeAndSync().Succeeds("done  ", "1 deleted");

        Run("sync --force --dry-run").Succeeds("keeps old versions until a lifecycle rule removes them");
        Assert.Equal(["a.txt", "a.txt", "sub/b.txt", "sub/b.txt (deleted)"], DataVersions());

        _backup = Backup();
        Define();
        Run("run --force --accept-changes").Succeeds("1 deleted");
        var others = DataVersions().Where(name => name != Archive());
        Assert.Equal(["a.txt", "a.txt", "a.txt (deleted)", "sub/b.txt", "sub/b.txt (deleted)"], others);
    }

    [Fact]
    public void A_trial_of_the_connection_leaves_no_version()
    {
        minio.Client("mb", "--with-versioning", $"lab/{_bucket}");
        Define();

        Run("validate --connect").Succeeds();

        Assert.Empty(Versions());
    }

    [Fact]
    public void A_locked_version_stays_although_the_key_may_bypass_the_lock_and_is_freed_once_the_lock_has_ended()
    {
        SyncToNewBucket("--with-lock", new { object_lock = new { mode = "governance", retain = "30d" } });
        var first = Archive();
        ChangeAndSync().Succeeds("done  ");

        // Without object_lock, only the server knows of the locks.
        Define();
        Run("sync --force").Succeeds("done  ");
        Assert.Equal([first, $"{first} (deleted)"], DataVersions().Where(name => name != Archive()));

        minio.Client("retention", "clear", "--recursive", "--versions", $"lab/{_bucket}/app/");
        Run("sync --force").Succeeds("done  ");
        Assert.Equal([Archive()], DataVersions());
        Assert.Single(Versions(), Index);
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
        var first = Archive();

        ChangeAndSync().Succeeds("done  ");

        Assert.Equal(isCovered, Versions().Contains(first));
    }

    [Fact]
    public void An_upload_that_was_killed_is_aborted_by_the_next_sync()
    {
        minio.Client("mb", $"lab/{_bucket}");
        Sh("head -c 40M /dev/urandom > data/large");
        _backup = null;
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
        Run("run").Succeeds("done  ");
    }

    private Result ChangeAndSync()
    {
        Sh("echo changed > data/a.txt; rm data/sub/b.txt");
        return Run("run --force");
    }

    private string Archive() => Path.GetFileName(Assert.Single(Directory.GetFiles(At("save"), "*.tar.zst", SearchOption.AllDirectories)));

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
        var sync = new { type = "s3", config = Merge(server, keys), interval = new { frame = "DAILY" }, bandwidth_limit };
        Job("app", new { backup = _backup, sync });
    }

    private string Request(string path, string options = "") =>
        Sh($"{S3Server.Curl} -H 'x-amz-content-sha256: UNSIGNED-PAYLOAD' {options} '{minio.Endpoint}/{_bucket}/{path}'");

    private IEnumerable<string> DataVersions() => Versions().Where(name => !name.StartsWith(".vbackup/", StringComparison.Ordinal));

    /// <summary>The name of each version and of each delete marker.</summary>
    private string[] Versions() =>
    [
        .. XDocument.Parse(Request("?versions=")).Descendants()
            .Where(element => element.Name.LocalName == "Key")
            .Select(key => key.Value["app/".Length..] + (key.Parent.Name.LocalName == "DeleteMarker" ? " (deleted)" : ""))
            .Order(StringComparer.Ordinal),
    ];
}
