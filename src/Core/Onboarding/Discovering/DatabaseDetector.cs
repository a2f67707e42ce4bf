using VBackup.Core.Files;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.Onboarding.Discovering;

/// <summary>
/// Recognises a mount that holds a database's files: by what lies in it, by its target, or by the image.
/// </summary>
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

    // Databases by the last part of their image's name. Only a mount at a usual place for data counts as theirs.
    private static readonly Dictionary<string, string> ByImage = new (string, string)[]
    {
        ("postgres", "postgres"), ("postgresql", "postgres"), ("postgis", "postgres"),
        ("mariadb", "mariadb"), ("mysql", "mysql"),
        ("mongo", "mongodb"), ("mongodb", "mongodb"), ("mongodb-community-server", "mongodb"),
        ("redis", "redis"), ("valkey", "valkey"),
        ("influxdb", "influxdb"), ("elasticsearch", "elasticsearch"), ("opensearch", "opensearch"),
        ("couchdb", "couchdb"), ("clickhouse-server", "clickhouse"), ("neo4j", "neo4j"),
    }.ToDictionary();

    private static readonly string[] SqliteEndings = [".db", ".db3", ".sqlite", ".sqlite3"];

    /// <summary>
    /// Whether a built-in module can dump a server of this kind. That module's type is the server's name.
    /// </summary>
    public static bool CanBeDumped(string? database) => Servers.Any(server => server.Database == database);

    public static string? Of(MountUse use)
    {
        if (!use.Mount.Writable)
        {
            return null;
        }

        var target = use.Mount.Target;
        var isForData = target.StartsWith("/var/lib/", StringComparison.Ordinal) || target.Split('/').Contains("data");
        if (isForData && DatabaseOfImage(use) is { } database)
        {
            return database;
        }

        return Servers
            .FirstOrDefault(server => server.Targets.Any(place => Paths.Below(place, target) is not null))
            .Database;
    }

    /// <summary>Whether the container with this mount is the database server, and not some tool beside it.</summary>
    public static bool IsServer(MountUse use) =>
        Of(use) is not null || (use.Mount.Writable && DatabaseOfImage(use) is not null);

    /// <summary>The database whose files lie in a directory, if any. Only the top levels are searched.</summary>
    public static string? In(string directory)
    {
        var root = RawPath.From(directory);
        var files = FileTree.Walk(root, path => path.Bytes.AsSpan().Count('/') >= DeepestLevel, skipsUnreadable: true)
            .Take(MostEntries)
            .Where(entry => entry.Status.IsFile)
            .Select(entry => entry.Path)
            .ToList();
        return Servers
            .FirstOrDefault(server => files.Exists(file => Path.GetFileName(file.Bytes) == server.Marker))
            .Database
            ?? (files.Exists(file => SqliteEndings.Contains(Path.GetExtension(file.Bytes)) && IsSqlite(root / file))
                ? "sqlite"
                : null);
    }

    private static string? DatabaseOfImage(MountUse use) =>
        ByImage.GetValueOrDefault(Path.GetFileName(use.Image ?? "").Split('@', ':')[0]);

    private static bool IsSqlite(RawPath file)
    {
        var magic = "SQLite format 3\0"u8.ToArray();
        var start = new byte[16];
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
