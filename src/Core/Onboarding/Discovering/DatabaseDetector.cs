using VBackup.Core.Files;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.Onboarding.Discovering;

/// <summary>Recognises a mount that holds a database's files: by what lies in it, by its target, or by the image.</summary>
internal static class DatabaseDetector
{
    private const int MostEntries = 2000, DeepestLevel = 3;

    private static readonly (string Database, string Marker, string[] Targets)[] Servers =
    [
        ("postgres", "PG_VERSION", ["/var/lib/postgresql", "/bitnami/postgresql", "/home/postgres/pgdata"]),
        ("mariadb", "aria_log_control", ["/bitnami/mariadb"]),
        ("mysql", "ibdata1", ["/var/lib/mysql", "/bitnami/mysql"]),
        ("mongodb", "WiredTiger", ["/bitnami/mongodb"]),
    ];

    // By the last part of an image's name. Of these, only a usual place for data counts.
    private static readonly Dictionary<string, string> ByImage = new (string, string)[]
    {
        ("postgres", "postgres"), ("postgresql", "postgres"), ("postgis", "postgres"), ("mariadb", "mariadb"), ("mysql", "mysql"),
        ("mongo", "mongodb"), ("mongodb", "mongodb"), ("mongodb-community-server", "mongodb"), ("redis", "redis"), ("valkey", "valkey"),
        ("influxdb", "influxdb"), ("elasticsearch", "elasticsearch"), ("opensearch", "opensearch"), ("couchdb", "couchdb"),
        ("clickhouse-server", "clickhouse"), ("neo4j", "neo4j"),
    }.ToDictionary();

    private static readonly string[] SqliteEndings = [".db", ".db3", ".sqlite", ".sqlite3"];

    /// <summary>Whether a built-in module can dump a server of this kind. That module's type is the server's name.</summary>
    public static bool CanBeDumped(string? database) => Servers.Any(server => server.Database == database);

    public static string? Of(MountUse use)
    {
        var (target, image) = (use.Mount.Target, ImageOf(use));
        var isForData = target.StartsWith("/var/lib/", StringComparison.Ordinal) || target.Split('/').Contains("data");
        return !use.Mount.Writable ? null
            : image is not null && isForData ? image
            : Servers.FirstOrDefault(server => server.Targets.Any(place => Paths.Below(place, target) is not null)).Database;
    }

    /// <summary>Whether the one who has this mount is the server, and not some tool beside it.</summary>
    public static bool IsServer(MountUse use) => Of(use) is not null || (use.Mount.Writable && ImageOf(use) is not null);

    /// <summary>It looks only near the top.</summary>
    public static string? In(string directory)
    {
        var root = RawPath.From(directory);
        var files = FileTree.Walk(root, path => path.Bytes.AsSpan().Count('/') >= DeepestLevel, skipsUnreadable: true)
            .Take(MostEntries)
            .Where(entry => entry.Status.IsFile)
            .Select(entry => entry.Path)
            .ToList();
        return Servers.FirstOrDefault(server => files.Exists(file => Path.GetFileName(file.Bytes) == server.Marker)).Database
            ?? (files.Exists(file => SqliteEndings.Contains(Path.GetExtension(file.Bytes)) && IsSqlite(root / file)) ? "sqlite" : null);
    }

    private static string? ImageOf(MountUse use) => ByImage.GetValueOrDefault(Path.GetFileName(use.Image ?? "").Split('@', ':')[0]);

    private static bool IsSqlite(RawPath file)
    {
        var (magic, start) = ("SQLite format 3\0"u8.ToArray(), new byte[16]);
        try
        {
            using var handle = Disk.OpenHandle(file);
            return RandomAccess.Read(handle, start, 0) == start.Length && start.SequenceEqual(magic);
        }
        catch (IOException)
        {
            return false;
        }
    }
}
