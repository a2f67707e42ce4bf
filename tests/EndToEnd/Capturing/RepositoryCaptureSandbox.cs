using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Capturing;

/// <summary>A sandbox in which borg or restic stores the folder of a container.</summary>
public abstract class RepositoryCaptureSandbox(Lab lab) : CaptureSandbox(lab)
{
    private const string Key = "key";

    protected static object BackupWith(string type, object config = null) =>
        Backup(type, Merge(new { keep = new { within = "9d" } }, type == "restic" ? new { encryption_key = Key } : null, config));

    /// <summary>Runs scripts around each call that stores the sources. In them, <c>$PASS</c> is "first" or "last".</summary>
    /// <param name="program">Another program than Debian's.</param>
    protected void AroundEachPass(string type, string before = ":", string after = ":", string program = null) => StandIn(type, $"""
        [ "$1" != init ] || [ {type} != restic ] || exec '{Repository.Root}/tests/EndToEnd/Support/quick-keys/restic' "$@"
        REAL={program ?? "$REAL"}
        [ "$1" = backup ] || [ "$1" = create ] || exec "$REAL" "$@"
        case "$*" in *first-pass*) PASS=first ;; *) PASS=last ;; esac
        (cd "$ROOT"; {before}) >&2
        "$REAL" "$@"; status=$?
        (cd "$ROOT"; {after}) >&2
        exit $status
        """);

    protected void ForbidMounting() => StandIn("unshare", "exit 1");

    protected string Restic(string arguments, string repository = "save/app") =>
        Sh($"RESTIC_PASSWORD={Key} /usr/bin/restic --no-cache -r {repository} {arguments}");

    /// <summary>The number of all snapshots that the tool itself finds in the store, whatever they are called.</summary>
    protected int SnapshotsInStore(string type) => int.Parse(Sh(type == "restic"
        ? "ls save/app/snapshots | wc -l"
        : "BORG_UNKNOWN_UNENCRYPTED_REPO_ACCESS_IS_OK=yes /usr/bin/borg list --consider-checkpoints save/app | wc -l"));

    /// <summary>Starts a container that keeps <c>data/pages</c> mapped. When it is stopped, it writes "last" there.</summary>
    protected string StartMappingApp(string fileSystem = "ext4")
    {
        // On a shared disk, the flushes of other tests would clean the page.
        MountDisk("disk", fileSystem);
        Sh("mv data disk");
        MountAgain("disk/data", "data");
        Write("app.py", """
            import mmap, os, signal, time
            file = open("data/pages", "r+b")
            pages = mmap.mmap(file.fileno(), 0)
            def stop(*_):
                pages[:4] = b"last"
                os._exit(0)
            signal.signal(signal.SIGTERM, stop)
            open("notes/up", "w")
            while True:
                if os.path.exists("notes/write"):
                    pages[:4] = open("notes/write", "rb").read()
                    os.remove("notes/write")
                time.sleep(0.02)
            """);
        Sh("head -c 4096 /dev/zero > data/pages");
        return StartApp("exec python3 app.py");
    }

    /// <summary>A script that has the mapping app write four letters, and waits for that.</summary>
    protected static string WriteThroughMmap(string letters) =>
        $"printf {letters} > notes/next; mv notes/next notes/write; while [ -e notes/write ]; do sleep 0.02; done";

    /// <summary>A script that changes <c>data/a.txt</c>, and leaves its inode, size and modification time as they were.</summary>
    protected static string RewriteInSecret(string letters) =>
        $"touch -r data/a.txt notes/time; printf {letters} | dd of=data/a.txt conv=notrunc status=none; touch -r notes/time data/a.txt";
}
