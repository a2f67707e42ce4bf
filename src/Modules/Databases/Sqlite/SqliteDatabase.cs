using VBackup.Core.Contracts.Databases;
using VBackup.Core.Tools;

namespace VBackup.Modules.Databases.Sqlite;

/// <summary>
/// An SQLite database, read by the host's or the helper's <c>sqlite3</c>. Its dump is a copy of its pages, never SQL:
/// that program would run any command on the host that a container had hidden in such text.
/// </summary>
internal sealed class SqliteDatabase(SqliteOptions options) : DatabaseFile(options)
{
    public static Tool Program { get; } = new("sqlite3", "sqlite3");

    public override string ConfiguredPath => options.Path;

    public override string DumpName => "dump.sqlite";

    public override IReadOnlyList<string> SideFileEndings => ["-wal", "-shm", "-journal"];

    // The copy is made within one transaction, because it would otherwise start over at each write.
    // The database is opened read-only, because replaying a forged journal could delete any file of the host.
    public override ToolCall DumpCommand(string path) => Program.Call(
        "-batch", "-bail", "-nofollow", "-readonly", "-init", "/dev/null", path,
        ".timeout 60000", "BEGIN", "SELECT count(*) FROM sqlite_master", $".backup {DumpName}");
}
