using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd;

/// <summary>With <c>--skip-if-unchanged</c>, restic 0.17 and later make no snapshot that would equal the one before.</summary>
[Trait("Needs", "conda-forge")]
public sealed class ResticUnchangedTests : ModuleSandbox
{
    // restic also compares the folders above a source, so the source cannot lie in the busy temporary folder.
    private const string Source = "/usr/share/common-licenses";

    public ResticUnchangedTests(Lab lab)
        : base(lab)
    {
        StandIn("restic", $"""
            [ "$1" != init ] || exec '{Repository.Root}/tests/EndToEnd/Support/quick-keys/restic' "$@"
            [ ! -e "$ROOT/$1-fails" ] || exit 1
            '{CondaTools.PathOf("restic")}' "$@" || exit
            [ ! -e "$ROOT/$1-is-incomplete" ] || exit 3
            """);
        Define("app");
    }

    [Fact]
    public void The_snapshot_from_before_stands_in_for_the_new_one_and_survives_a_failure()
    {
        Run("backup").Succeeds("done  ");
        var first = Assert.Single(Points(""));

        Run("backup --force").Succeeds("done  ");
        Sh("touch check-fails");
        Run("backup --force").Fails("exit code 1");
        Sh("mv check-fails backup-is-incomplete");
        Run("backup --force").Fails("could not read everything");

        Assert.Equal([first], Points(""));
        Run("restore -n app --yes --restore-to out").Succeeds();
        Assert.Equal(Contents(Source), Contents("out"));
    }

    [Fact]
    public void Neither_a_partial_snapshot_nor_that_of_another_job_stands_in()
    {
        Sh("touch backup-is-incomplete");
        Run("backup").Fails("could not read everything");
        Sh("rm backup-is-incomplete");
        Run("backup --force").Succeeds("done  ");
        Assert.Single(Points(""));

        Define("other");
        Run("backup -n other").Succeeds("done  ");
        Run("restore -n other --yes --restore-to out").Succeeds();
    }

    private void Define(string job)
    {
        var config = new { encryption_key = Key, keep = new { secondly = 5 }, additional_options = new[] { "--skip-if-unchanged" } };
        Job(job, new { source_path = Source, backup_path = At("store"), backup = Backup("restic", config) });
    }
}
