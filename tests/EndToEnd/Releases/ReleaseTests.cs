using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Releases;

/// <summary>What each release has written, as <c>scripts/freeze-formats.sh</c> kept it. Those files never change.</summary>
public sealed class ReleaseTests : Sandbox
{
    private static readonly string Folder = Path.Join(Repository.Root, "tests/EndToEnd/Releases");

    public static TheoryData<string> Releases => [.. Directory.GetFiles(Folder, "*.tar.gz").Select(Path.GetFileName)];

    [Theory]
    [MemberData(nameof(Releases))]
    public void Its_config_stores_and_state_open_restore_and_continue(string release)
    {
        Sh($"mkdir srv; tar -x --numeric-owner -f '{Folder}/{release}' -C srv");
        string[] jobs = ["archives", "borg", "first", "mirror", "named", "restic"];

        InPlace("validate --strict").Succeeds("6 jobs");
        var steps = InPlace("status --json").Succeeds().Json["steps"].AsArray();
        Assert.Equal(8, steps.Count(step => (string)step["last_result"]["outcome"] == "done" && step["last_success"] is not null));
        InPlace("verify").Succeeds();
        InPlace("verify --from sync").Succeeds();
        var points = InPlace("backups --json").Json["backups"].AsArray().ToLookup(point => (string)point["job"], point => point["id"]);
        foreach (var job in jobs)
        {
            AssertRestores(job, "", "expected/newer");
        }

        Assert.Equal("mirror", (string)Assert.Single(points["mirror"]));
        Assert.All(points.Where(job => job.Key != "mirror"), job => AssertRestores(job.Key, $"--backup {job.Last()}", "expected/older"));
        AssertRestores("archives", "--from sync", "expected/newer");

        // With its records lost, a sync would warn and delete nothing.
        Sh("echo third > srv/data/note.txt; rm srv/data/link");
        var run = InPlace("run --force --json").Succeeds().Json["steps"].AsArray();
        Assert.All(run, step => Assert.Equal("done", (string)step["outcome"]));
        Assert.Equal(4, run.Count(step => ((string)step["message"]).Contains("1 pruned", StringComparison.Ordinal)));
        Assert.Equal(Archives("srv/save/archives"), Archives("srv/usb/archives"));
        Assert.All(jobs, job => AssertRestores(job, "", "data"));

        using var service = new Child(["sh", "-c", Command("serve")], Root, Variables);
        service.Says("is ready");
        service.Signal("TERM");
        Assert.DoesNotContain("warning", service.Wait().Succeeds().Text);
        Assert.Equal("", Sh("find srv -name '*.damaged'"));
    }

    private static string Command(string arguments) =>
        "exec unshare --mount --uts sh -ec 'hostname lab; mount --bind srv /srv; exec \"$@\"' sh "
        + $"env VBACKUP_CONFIG=/srv/etc/config.json '{Executable}' {arguments}";

    private Result InPlace(string arguments) => Try(Command(arguments));

    private void AssertRestores(string job, string flags, string expected)
    {
        Sh("rm -rf out");
        InPlace($"restore -n {job} --yes --restore-to out {flags}").Succeeds();
        Assert.Equal(Tree($"srv/{expected}"), Tree(job == "named" ? "out/data" : "out"));
    }
}
