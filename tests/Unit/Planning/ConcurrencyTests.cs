using VBackup.Core.Model.Jobs;
using VBackup.Core.Planning;
using VBackup.Core.Planning.Due;

namespace VBackup.Tests.Unit.Planning;

public sealed class ConcurrencyTests : Installed
{
    private const string Backup = """ "backup": { "type": "tar-zstd", "timeframes": { "frame": "DAILY" } }, """;
    private const string Ping = """ "controller": { "type": "ping", "address": "127.0.0.1" }, """;

    [Theory]
    [InlineData(true, "", "")]
    [InlineData(true, Backup, Backup)]
    [InlineData(false, Backup + """ "backup_path": "store", """, Backup + """ "backup_path": "store/inner", """)]
    [InlineData(true, """ "setup": { "containers": "db" }, """, """ "setup": { "containers": "web" }, """)]
    [InlineData(false, """ "setup": { "containers": ["web", "db"] }, """, """ "setup": { "containers": "/db" }, """)]
    [InlineData(false, Backup + """ "setup": { "containers": "db" }, """, Backup + """ "setup": { "containers": "db" }, """)]
    [InlineData(false, """ "setup": { "containers": "auto" }, """, """ "setup": { "containers": "web" }, """)]
    [InlineData(false, """ "setup": { "containers": "db" }, """, """ "setup": { "containers": "0123456789ab" }, """)]
    [InlineData(true, """ "setup": { "containers": "auto" }, """, "")]
    public void Two_jobs_overlap_unless_they_share_a_store_or_a_container(bool expected, string first, string second)
    {
        Define("a", first, Sync("one"));
        Define("b", second, Sync("two"));

        Assert.Equal(expected, MayOverlap());
    }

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

    [Fact]
    public void No_sync_starts_before_the_last_backup_has_ended()
    {
        Define("a", Backup, Sync("one"));
        Define("b", "", Sync("two"));
        var agenda = Agenda.Of(Load().Jobs, new RunRequest(Operation.Run));

        Assert.Null(Concurrency.Next(agenda[1..], running: [agenda[0]]));
        Assert.Same(agenda[2], Concurrency.Next(agenda[2..], running: [agenda[1]]));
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
