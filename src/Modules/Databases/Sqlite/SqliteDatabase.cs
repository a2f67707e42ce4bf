using VBackup.Core;
using VBackup.Core.Contracts.Databases;
using VBackup.Core.Tools;

namespace VBackup.Modules.Databases.Sqlite;

/// <summary>
/// An SQLite database, read by the host's or the helper's <c>sqlite3</c>. Its dump is a copy of its pages, never SQL:
/// that program would run any command on the host that a container had hidden in such text.
/// </summary>
internal sealed class SqliteDatabase(SqliteOptions options) : DatabaseFile(options)
{
    private const string RollbackJournal = "-journal";
    private const string FirstRead = "SELECT count(*) FROM sqlite_master";

    private static readonly string[] Flags = ["-batch", "-bail", "-nofollow", "-init", "/dev/null"];

    public static Tool Program { get; } = new("sqlite3", "sqlite3");

    public override string ConfiguredPath => options.Path;

    public override string DumpName => "dump.sqlite";

    public override IReadOnlyList<string> SideFileEndings => ["-wal", "-shm", RollbackJournal];

    public override IReadOnlyList<string> JournalEndings => ["-wal", RollbackJournal];

    private static ReadOnlySpan<byte> JournalMagic => [0xD9, 0xD5, 0x05, 0xF9, 0x20, 0xA1, 0x63, 0xD7];

    // The copy is made within one transaction, because it would otherwise start over at each write.
    // The database is opened read-only, because replaying a forged journal could delete any file of the host.
    public override ToolCall DumpCommand(string path) =>
        Program.Call([.. Flags, "-readonly", path, ".timeout 60000", "BEGIN", FirstRead, $".backup {DumpName}"]);

    // The second message is for a database in WAL mode whose index is missing, in a folder that cannot be written.
    public override bool NeedsRecovery(ToolResult failure) =>
        failure.Mentions("readonly database") || failure.Mentions("unable to open database file");

    public override ToolCall RecoverCommand(string folder)
    {
        if (NamesSuperJournal(Path.Join(folder, DumpName + RollbackJournal)))
        {
            throw new BackupException(
                $"a transaction across several databases was cut off in {ConfiguredPath}, "
                + "and only its own program can tell whether it counts. Start that program, then try again.");
        }

        // The first read rolls a journal back. The checkpoint fails if it cannot move the log into the database.
        return Program.Call([.. Flags, DumpName, FirstRead, "PRAGMA wal_checkpoint(TRUNCATE)"]);
    }

    /// <summary>
    /// Whether a journal ends with the path of a further journal. SQLite would delete the file at that path.
    /// </summary>
    private static bool NamesSuperJournal(string journal)
    {
        if (new FileInfo(journal) is not { Exists: true } file || file.Length < JournalMagic.Length)
        {
            return false;
        }

        using var content = file.OpenRead();
        var end = new byte[JournalMagic.Length];
        content.Seek(-end.Length, SeekOrigin.End);
        content.ReadExactly(end);
        return JournalMagic.SequenceEqual(end);
    }
}
