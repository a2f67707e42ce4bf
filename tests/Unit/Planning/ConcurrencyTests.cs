using VBackup.Core.Model.Jobs;
using VBackup.Core.Planning;
using VBackup.Core.Planning.Due;

namespace VBackup.Tests.Unit.Planning;

public sealed class ConcurrencyTests : Installed
{
    private const string Ping = """ "controller": { "type": "ping", "address": "127.0.0.1" }, """;

    [Theory]
    [InlineData(true, "two", "", "")]
    [InlineData(false, "one", "", "")]
    [InlineData(false, "two", Ping, "")]
    [InlineData(false, "two", """ "setup": { "before": "true" }, """, "")]
    [InlineData(false, "two", """ "setup": { "capture": "snapshot" }, """, "")]
    [InlineData(false, "two", "", """ "to_remote": false, """)]
    public void The_syncs_of_one_job_overlap_only_if_they_are_plain_and_go_to_different_devices(
        bool expected, string secondHost, string keys, string config)
    {
        Define("a", "", $"[{Sync("one", keys)}, {Sync(secondHost, keys, config, name: "second")}]");

        Assert.Equal(expected, MayOverlap());
    }

    private static string Sync(string host, string keys = "", string config = "", string name = "first") => $$"""
        { {{keys}} "name": "{{name}}", "type": "rsync-ssh", "interval": { "frame": "DAILY" },
          "config": { {{config}} "dirname": "{{name}}", "host": { "hostname": "{{host}}.invalid", "user": "u",
            "host_key": "ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAIAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA" } } }
        """;

    private void Define(string job, string keys, string sync) =>
        Write($"volumes/{job}.json", $$"""{ {{keys}} "name": "{{job}}", "source_path": "./data", "sync": {{sync}} }""");

    private bool MayOverlap()
    {
        var jobs = Load().Jobs;
        Assert.All(jobs, job => Assert.Null(job.Error));
        var agenda = Agenda.Of(jobs, new RunRequest(Operation.Sync));
        Assert.Equal(Concurrency.MayOverlap(agenda[0], agenda[1]), Concurrency.MayOverlap(agenda[1], agenda[0]));
        return Concurrency.MayOverlap(agenda[0], agenda[1]);
    }
}
