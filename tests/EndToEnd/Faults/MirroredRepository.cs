using System.Net;
using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Faults;

/// <summary>A job whose store is a repository, with a mirror in <c>remote/app</c> behind a relay that counts what is fetched.</summary>
public abstract class MirroredRepository(Lab lab) : ModuleSandbox(lab)
{
    protected const long MB = 1_000_000;

    private Relay _relay;
    private RcloneServer _cloud;
    private long _fetched;
    private long _cutAt = long.MaxValue;

    /// <summary>How many bytes each new connection may send to the server before it breaks.</summary>
    protected long CutAfter { get; set; } = long.MaxValue;

    protected override void CleanUp()
    {
        _relay?.Dispose();
        _cloud?.Dispose();
    }

    protected void Define(string store, string sync, string key = Key, string folder = "remote/app", int keep = 9)
    {
        _relay ??= new Relay(new IPEndPoint(IPAddress.Loopback, PortOf(sync)), _ => CutAfter)
        {
            CutsAnswer = bytes => Interlocked.Add(ref _fetched, bytes) is var total && total >= _cutAt && total - bytes < _cutAt,
        };

        // restic's smallest packs let little data stand for a repository with many.
        var config = new
        {
            encryption_key = key,
            keep = new { secondly = keep },
            additional_options = store == "restic" ? "--pack-size=4" : null,
        };
        Job("app", new { backup = Backup(store, config), sync = SyncTo(sync, At(folder)) });
    }

    protected long BytesFetchedBy(Action command)
    {
        var before = Interlocked.Read(ref _fetched);
        command();
        return Interlocked.Read(ref _fetched) - before;
    }

    protected void CutAfterFetching(long bytes) => _cutAt = Interlocked.Read(ref _fetched) + bytes;

    protected void AddNoise(string name, int files) =>
        Sh($"for n in $(seq {files}); do head -c {MB} /dev/urandom > data/{name}$n; done");

    protected void AssertRestores(string tree, string arguments, params string[] saying)
    {
        Run($"restore -n app --yes --from sync --restore-to out {arguments}").Succeeds(saying);
        Assert.Equal(tree, Tree("out"));
        Sh("rm -r out");
    }

    /// <summary>Describes the mirror so that any write to it shows, also one that was undone.</summary>
    protected string MirrorState() => Sh("mkdir -p remote; find remote -printf '%p %s %C@\\n' | sort");

    private int PortOf(string sync) => sync switch
    {
        "s3" => Lab.S3.Port,
        "rclone" => (_cloud = new RcloneServer(Root)).Port,
        _ => Lab.Ssh.Port,
    };

    private object SyncTo(string type, string folder)
    {
        var interval = new { frame = "DAILY" };
        if (type == "rclone")
        {
            Write("rclone.conf", RcloneServer.Config(_relay.Port));
            return new { type, interval, config = new { remote = "cloud:remote/app", config_file = "rclone.conf" } };
        }

        if (type == "s3")
        {
            var endpoint = $"http://127.0.0.1:{_relay.Port}";
            var config = new { endpoint, bucket = Lab.S3.NewBucket(), access_key = "lab", secret_key = "secret" };
            return new { type, interval, config };
        }

        return Destinations.Sync(type, Lab.Ssh.Login(port: _relay.Port), folder);
    }
}
