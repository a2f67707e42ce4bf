using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Docker;

/// <summary>SQLite databases whose program was killed, and has not been started since.</summary>
public sealed class SqliteCrashTests(Lab lab) : DockerSandbox(lab)
{
    private const string Check = "SELECT count(*), max(state) FROM t; PRAGMA integrity_check";

    [Theory]
    [InlineData("delete", false)]
    [InlineData("persist", false)]
    [InlineData("delete", true)]
    public void A_transaction_that_was_cut_off_is_rolled_back_in_the_dump_and_not_in_the_original(string journal, bool onlyAHelperReadsIt)
    {
        Crash(journal);
        object dump = new { type = "sqlite", path = "data/app.db" };
        if (onlyAHelperReadsIt)
        {
            Write("config.json", new { save_dir = "save", tmp_dir = "tmp", helper_image = ToolsImage.Name });
            var volume = Engine.WithTools().Docker(Words($"volume create -o type=none -o o=bind -o device={At("data")} {Id}"));
            dump = new { type = "sqlite", container = Box("app", ":", "-v", $"{volume}:/data"), path = "/data/app.db" };
        }

        DumpJob(dump);
        var original = Tree("data");

        Run("backup").Succeeds();

        Assert.Equal(original, Tree("data"));
        Assert.Equal("500|committed\nok", Restored());
    }

    [Fact]
    public void A_user_who_may_only_read_gets_what_the_write_ahead_log_has_committed()
    {
        Crash("wal");
        DumpJob(new { type = "sqlite", path = "data/app.db" });
        Sh("rm data/app.db-shm; mkdir save; chown 1234 save tmp home");

        Sh($"setpriv --reuid 1234 --regid 1234 --clear-groups {CopyOfProgram()} backup");

        Assert.Equal("500|committed\nok", Restored());
    }

    [Fact]
    public void A_program_that_starts_after_the_first_try_has_failed_leaves_a_sound_dump()
    {
        Crash("delete");
        DumpJob(new { type = "sqlite", path = "data/app.db" });
        StandIn("sqlite3", """
            "$REAL" "$@" && exit
            "$REAL" "$ROOT/data/app.db" "UPDATE t SET state = 'later'"
            exit 8
            """);

        Run("backup").Succeeds();

        Assert.Equal("500|later\nok", Restored());
    }

    [Fact]
    public void A_journal_that_names_another_file_is_not_replayed()
    {
        Crash("delete");
        DumpJob(new { type = "sqlite", path = "data/app.db" });
        Sh("""
            perl -e '$_ = shift; print pack("N", 262145), $_, pack("NN", length, unpack("%32C*", $_)), pack("H*", "d9d505f920a163d7")' \
              "$PWD/data/a.txt" >> data/app.db-journal
            """);

        Run("backup").Fails("a transaction across several databases was cut off");

        Assert.Equal("one\n", Read("data/a.txt"));
    }

    /// <summary>The small cache makes SQLite write the changed pages before the commit.</summary>
    private void Crash(string journal) => Try($"""
        sqlite3 data/app.db "PRAGMA journal_mode = {journal}; PRAGMA cache_size = 5;
          CREATE TABLE t AS SELECT 'committed' state, randomblob(1000) FROM generate_series(1, 500);
          BEGIN; UPDATE t SET state = 'unfinished'" '.shell kill -9 $PPID' || exit
        """).WasKilled();

    private string Restored()
    {
        Run("restore -n db --restore-to out --yes").Succeeds();
        Assert.Equal("dump.sqlite", Sh("find out -type f -printf %f"));
        return Sh($"sqlite3 $(find out -type f) '{Check}'");
    }
}
