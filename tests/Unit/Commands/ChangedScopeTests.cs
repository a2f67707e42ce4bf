using System.Text.Json.Nodes;

namespace VBackup.Tests.Unit.Commands;

/// <summary>A success counts only for what the config said at its time.</summary>
public sealed class ChangedScopeTests : StatusSandbox
{
    private const string State = "save/.module_data/app/state.json";

    public ChangedScopeTests() => Write("other/c.txt", "three\n");

    [Fact]
    public void A_new_source_is_due_whatever_the_checks_say_and_is_sent_and_drilled_but_spares_the_longer_frames()
    {
        var backup = new
        {
            type = "tar-zstd",
            timeframes = new[] { Frame("DAILY"), Frame("WEEKLY") },
            check = new { type = "file-age" },
            drill = new { frame = "MONTHLY" },
        };
        Job("app", new { backup, sync = Usb() });
        Run("run").Succeeds();
        var weekly = Assert.Single(Archives("save/app"), name => name.Contains("WEEKLY"));
        Pass(TimeSpan.FromMinutes(1));

        Job("app", new { source_path = "./other", backup, sync = Usb() });

        AssertStatus("pending", "no longer counts, because the sources have changed");
        Assert.DoesNotContain("never", Run("status").Output);
        Assert.NotNull(Run("status --json").Json["steps"][0]["last_success"]);
        Assert.Equal(["run", "run", "run"], Run("run --dry-run --json").Json["steps"].AsArray().Select(step => $"{step["would"]}"));
        Assert.Equal("backup done, drill done", Outcomes("backup --accept-changes"));
        AssertStatus("pending", "sync: the success of");
        Assert.Equal("backup skipped, drill skipped, sync done", Outcomes("run --accept-changes"));
        AssertStatus("good");
        Assert.Contains(weekly, Archives("save/app"));
        Run("restore -n app --from sync --restore-to out --yes").Succeeds();
        Assert.Equal(Contents("other"), Contents("out"));
    }

    [Fact]
    public void A_new_store_is_due_and_the_guard_still_asks_where_the_backups_are()
    {
        Job("app", new { backup = Backup() });
        Run("run").Succeeds();

        Job("app", new { backup_path = "elsewhere", backup = Backup() });

        AssertStatus("pending", "the place or the type of the backups has changed");
        Run("run").Fails("Its path or type has changed since");
        Sh("rm -rf elsewhere; mv save/app elsewhere");
        Assert.Equal("backup done", Outcomes("run"));
        AssertStatus("good");
    }

    [Fact]
    public void A_new_source_that_is_empty_is_refused_and_changing_back_makes_the_old_success_count_again()
    {
        Job("app", new { backup = Backup() });
        Run("run").Succeeds();
        var archives = Archives("save/app");
        Job("app", new { source_path = "./other", backup = Backup() });
        AssertStatus("pending");
        Job("app", new { backup = Backup() });
        AssertStatus("good");

        Sh("mkdir empty");
        Job("app", new { source_path = "./empty", backup = Backup() });

        Run("run").Fails("empty");
        Assert.Equal(archives, Archives("save/app"));
    }

    [Theory]
    [InlineData("tar-zstd", "b.txt *.log", 5, "good", "")]
    [InlineData("tar-zstd", "*.log", 1, "pending", "the patterns or the tool's options have changed")]
    [InlineData("tar7zip", "*.log b.txt", 1, "pending", "the place or the type of the backups has changed")]
    public void The_module_and_its_patterns_count_but_neither_their_order_nor_the_retention(
        string type, string patterns, int amount, string status, string reason)
    {
        Job("app", new { backup = Backup(config: new { exclude = "*.log b.txt".Split(' ') }) });
        Run("run").Succeeds();

        Job("app", new { backup = Backup(type, new { exclude = patterns.Split(' ') }, amount) });

        AssertStatus(status, reason);
    }

    [Fact]
    public void A_direct_sync_is_due_for_a_further_source_and_for_a_new_destination()
    {
        Job("app", new { source_path = new[] { new { name = "a", path = "./data" } }, sync = Usb() });
        Run("run").Succeeds();
        var sources = new[] { new { name = "a", path = "./data" }, new { name = "b", path = "./other" } };

        Job("app", new { source_path = sources, sync = Usb() });
        AssertStatus("pending", "no longer counts, because the sources have changed");
        Assert.Equal("sync done", Outcomes("run"));

        Job("app", new { source_path = sources, max_age = "2d", sync = Usb(path: "second") });
        AssertStatus("pending", "sync: no success yet");
        Assert.Equal("sync done", Outcomes("run"));
        AssertStatus("good");
    }

    [Theory]
    [InlineData("./other", "*.log")]
    [InlineData("./data", "b.txt")]
    public void The_first_backup_after_a_change_prunes_nothing_here_or_in_the_copy(string source, string exclude)
    {
        Job("app", new { backup = Backup(config: new { exclude = "*.log" }), sync = Usb() });
        Run("run").Succeeds();
        var before = Assert.Single(Archives("save/app"));
        Pass(TimeSpan.FromMinutes(1));

        Job("app", new { source_path = source, backup = Backup(config: new { exclude }), sync = Usb() });

        Assert.DoesNotContain(before, Run("run --dry-run").Succeeds("prunes nothing").Text);
        Run("run").Succeeds("have changed, so this run prunes nothing");
        Assert.Contains(before, Archives("save/app"));
        Assert.Contains(before, Archives("usb"));
        Assert.Equal("backup skipped, sync skipped", Outcomes("run"));

        Pass(TimeSpan.FromDays(1));
        Assert.Equal("backup done, sync done", Outcomes("run"));
        Assert.Single(Archives("save/app"));
        Assert.Single(Archives("usb"));
        AssertStatus("good");
    }

    [Fact]
    public void The_first_direct_sync_of_another_source_deletes_nothing_and_keeps_what_it_overwrites()
    {
        Write("other/a.txt", "another\n");
        Job("app", new { sync = Usb() });
        Run("run").Succeeds();

        Job("app", new { source_path = "./other", sync = Usb() });

        Run("run --dry-run").Succeeds("delete nothing: the sources have changed");
        Run("run").Succeeds("the sources have changed, so this run deletes nothing");
        Assert.Equal("two\none", Sh("cat usb/sub/b.txt usb/.vbackup-replaced-*/a.txt"));

        Pass(TimeSpan.FromDays(1));
        Assert.Equal("sync done", Outcomes("run"));
        Assert.False(Exists("usb/sub/b.txt"));
        AssertStatus("good");
    }

    [Fact]
    public void State_without_a_scope_still_counts()
    {
        Job("app", new { backup = Backup(), sync = Usb() });
        Run("run").Succeeds();
        var state = JsonNode.Parse(Read(State)).AsObject();

        Assert.True(state.Remove("backup_scope") && state["syncs"][0].AsObject().Remove("scope"));
        Write(State, state.ToJsonString());

        AssertStatus("good");
        Assert.Equal("backup skipped, sync skipped", Outcomes("run"));
    }

    [Fact]
    public void The_stored_scope_keeps_its_form_so_that_an_upgrade_makes_nothing_due()
    {
        Job("app", new { backup = Backup(config: new { exclude = "*.log" }), sync = Usb() });
        Run("run").Succeeds();

        Assert.Equal(
            [$"source||{At("data")}", "exclude|*.log\n", $"tar-zstd|{At("save/app")}\nlocal|pushes"],
            JsonNode.Parse(Read(State))["syncs"][0]["scope"].AsObject().Select(field => (string)field.Value));
    }
}
