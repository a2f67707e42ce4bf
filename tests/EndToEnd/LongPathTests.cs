using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd;

/// <summary>A tree that is deeper than PATH_MAX, with borg and behind a helper container.</summary>
public sealed class LongPathTests(Lab lab) : ModuleSandbox(lab)
{
    private static readonly string Name = new('d', 200);

    [Fact]
    public void borg_gives_back_what_it_has_stored()
    {
        MakeDeepTree();
        Job("app", new { backup = Backup("borg", new { keep = new { daily = 1 } }) });
        var original = Tree("data");
        Run("backup").Succeeds();

        Run("restore -n app --yes").Succeeds("too long for borg");

        Assert.Equal(original, Tree("data"));
    }

    [Theory]
    [InlineData("backup")]
    [InlineData("sync")]
    public void A_volume_behind_a_helper_is_stored_and_restored(string step)
    {
        MakeDeepTree();
        var sync = new { type = "local", config = new { path = "remote" }, interval = new { frame = "DAILY" } };
        var volume = BindVolume();
        Job("app", step == "sync" ? new { source_path = volume, sync } : new { source_path = volume, backup = Backup() });
        var original = Tree("data");
        Run(step).Succeeds("done  ");
        Sh($"rm -r data/{Name}");

        Run("restore -n app --yes").Succeeds("done  ");

        Sh("rm -r data/.vbackup-restore-*");
        Assert.Equal(original, Tree("data"));
    }

    protected override string Tree(string directory) => Sh($$"""
        cd {{directory}}; (find . -mindepth 1 -printf '%d %f %y %U:%G %m %Ts\n'; find . -type f -execdir sha256sum {} +) | sort
        """);

    private void MakeDeepTree() =>
        Sh($"cd data; for level in $(seq 25); do mkdir {Name}; cd {Name}; done; echo deep > file; chown 70:71 . file");
}
