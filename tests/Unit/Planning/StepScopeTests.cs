using VBackup.Core.State.Jobs;

namespace VBackup.Tests.Unit.Planning;

public sealed class StepScopeTests : Installed
{
    private const string Borg = """
        "backup": { "type": "borg", "timeframes": [{ "frame": "DAILY", "amount": 1 }], "config": { OPTION, "keep": { "daily": 7 } } }
        """;

    private const string Rsync = """
        "sync": { "type": "rsync-ssh", "interval": { "frame": "DAILY" },
          "config": { OPTION, "dirname": "app", "host": { "hostname": "nas.invalid", "user": "u",
            "host_key": "ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAIAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA" } } }
        """;

    [Theory]
    [InlineData(Borg, "additional_options", """["--exclude=private"]""", "[]")]
    [InlineData(Rsync, "additional_args", """["--exclude=private"]""", "[]")]
    [InlineData(Rsync, "filter", """["- private", "+ *"]""", """["+ *", "- private"]""")]
    public void What_is_passed_on_to_the_tool_counts_in_its_order_and_is_not_stored(string step, string key, string before, string after)
    {
        var earlier = ScopeWith(before);

        Assert.Null(ScopeWith(before).ChangeSince(earlier));
        Assert.Contains("options have changed", ScopeWith(after).ChangeSince(earlier));
        Assert.DoesNotContain("private", earlier.Patterns);

        StepScope ScopeWith(string value)
        {
            var keys = step.Replace("OPTION", $"\"{key}\": {value}");
            Write("volumes/app.json", $$"""{ "name": "app", "source_path": "./data", {{keys}} }""");
            var job = Assert.Single(Load().Jobs).RequireJob();
            return StepScope.Of(job, job.Parts.Single());
        }
    }
}
