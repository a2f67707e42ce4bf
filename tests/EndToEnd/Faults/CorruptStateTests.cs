using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Faults;

/// <summary>Corrupt state is set aside with a warning. It never blocks a backup, and never costs one.</summary>
public sealed class CorruptStateTests(Lab lab) : SyncSandbox(lab)
{
    private const string State = "save/.module_data/app";

    [Theory]
    [InlineData("state.json", "truncate -s 40 $FILE")]
    [InlineData("state.json", "rm $FILE; mkdir $FILE")]
    [InlineData("state.json", "echo garbage | tee $FILE > $(dirname $FILE)/savedata.json")]
    [InlineData("undo.swap.json", """echo '{"format": 1, "work_folders": ["'$PWD'/data"], "moves": [], "entered": []}' > $FILE""")]
    public void What_the_guards_had_spared_stays_spared(string file, string damage)
    {
        MakeManyFiles();
        Job("app", new { backup = Backup(), sync = Sync() });
        Run("run").Succeeds();
        var whole = Archives("save/app")[0];
        Sh("rm -r data/many; touch remote/app/only-here");
        Run("backup --force").Succeeds("shrank");
        Sh($"FILE={State}/{file}; {damage}");

        Run("run --force").Succeeds($"{file} is damaged", "backup  done", "sync    done");
        Run("run --force").Succeeds("kept beside the rotation", "1 pruned");

        Assert.True(Exists($"{State}/{file}.damaged"));
        Assert.Equal((true, true, true), (Exists($"save/app/{whole}"), Exists("remote/app/only-here"), Exists("data/a.txt")));
        Run("run --force --accept-changes").Succeeds();
        Assert.Single(Archives("remote/app"));
    }

    [Fact]
    public void Corrupt_times_make_nothing_due_and_so_push_no_archive_out()
    {
        Job("app", new { backup = Backup(), sync = Sync() });
        Run("run").Succeeds();
        Write($"{State}/savedata.json", "\0\0\0");

        Run("run").Succeeds("savedata.json is damaged", "backup  skipped", "sync    skipped");

        Run("run --force").Succeeds("1 pruned", " deleted");
        Assert.Equal("\0\0\0", Read($"{State}/savedata.json.damaged"));
    }

    [Theory]
    [InlineData("app/containers.json", "See that this job's containers run")]
    [InlineData("app/history.jsonl", "backup  done")]
    [InlineData("app/undo.containers.json", "See that this job's containers run")]
    [InlineData("app/undo.step.backup.json", "backup  done")]
    [InlineData(".step.json", "backup  done")]
    public void Other_corrupt_files_do_not_hold_up_the_backup(string file, string saying)
    {
        Job("app", new { backup = Backup() });
        Write($"save/.module_data/{file}", "{ \"format\": 1, \"held\": [nul");

        Run("run").Succeeds("backup  done", saying);

        Assert.Equal("", Run("status").Succeeds("done").Errors);
    }
}
