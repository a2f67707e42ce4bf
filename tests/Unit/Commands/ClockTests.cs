namespace VBackup.Tests.Unit.Commands;

public sealed class ClockTests : InProcessSandbox
{
    [Fact]
    public void When_the_wall_clock_goes_back_the_newest_archive_stays_and_is_the_latest()
    {
        Job("app", new { backup = Backup(amount: 2) });

        // As in autumn: the same second again, and the names an hour apart.
        foreach (var (zone, content) in new[] { ("Etc/GMT-2", "first"), ("Etc/GMT-2", "second"), ("Etc/GMT-1", "third") })
        {
            Variables["TZ"] = zone;
            Write("data/a.txt", $"{content}\n");
            Run("backup --force").Succeeds();
        }

        Assert.Equal(["third", "second"], Archives("save/app").Select(name => Tar($"save/app/{name}", "-xO ./a.txt")));
        Run("restore -n app --yes --restore-to out").Succeeds();
        Assert.Equal("third\n", Read("out/a.txt"));
    }

    [Fact]
    public void After_the_clock_was_set_back_by_years_a_backup_is_due_and_is_not_the_one_pruned()
    {
        Job("app", new { backup = Backup() });
        Run("backup").Succeeds();
        Sh("""
            sed -Ei 's/"timestamp": [0-9]+/"timestamp": 4000000000/' save/.module_data/app/savedata.json
            sed -Ei 's/"time": "[0-9]{4}/"time": "2096/' save/app/.vbackup/*.json
            echo second > data/a.txt
            """);

        Run("backup").Succeeds("1 pruned");

        Assert.Equal("second", Tar("save/app/*.zst", "-xO ./a.txt"));
        Run("backup").Succeeds("skipped");
    }

    [Fact]
    public void A_name_that_is_taken_is_not_written_over()
    {
        Job("app", new { backup = Backup(amount: 1000) });
        var now = DateTime.UtcNow;
        for (var second = 0; second <= 200; second++)
        {
            Write($"save/app/{now.AddSeconds(second):yyyy-MM-dd_HH-mm-ss}_DAILY_app_backup.tar.zst", "taken\n");
        }

        var taken = Archives("save/app");

        Run("backup").Succeeds();

        Assert.All(taken, name => Assert.Equal("taken\n", Read($"save/app/{name}")));
        Assert.Single(Archives("save/app").Except(taken));
    }
}
