using System.Net;
using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Volumes;

public sealed class VolumeCopyTests(Lab lab, TwoEngines engines) : EngineSandbox(lab, engines)
{
    [Theory]
    [InlineData(false, false)]
    [InlineData(false, true)]
    [InlineData(true, false)]
    public void A_copy_is_exact_and_a_repeat_sends_only_the_differences(bool fromFar, bool toFar)
    {
        var source = AwkwardVolume("data", fromFar ? Far : Near);
        var copy = $"volume copy data copy {(fromFar ? $"--from $FAR --to {Near.Address}" : toFar ? "--to $FAR" : "")} {Helper} --json";
        Sh($"head -c 8M /dev/urandom > {source}/big");

        Assert.True(Sent(Run(copy).Succeeds("verified")) > 8_000_000);
        var target = (toFar ? Far : Near).MountPoint("copy");
        Assert.Equal(Everything(source), Everything(target));

        // The second change moves neither size nor time, as a write through mmap may not.
        Sh($"cd {source}; echo more >> big; rm setuid; touch -r first /tmp/$$; echo LINKED > first; touch -r /tmp/$$ first; rm /tmp/$$");
        Assert.InRange(Sent(Run(copy).Succeeds()), 1, 200_000);
        Assert.Equal(Everything(source), Everything(target));

        Sh($"echo newer > {target}/work");
        Run(copy).Fails("has changed since the last copy", "--replace");
        Assert.True(Exists($"{target}/work"));
        Run($"{copy} --replace").Succeeds();
        Assert.Equal(Everything(source), Everything(target));
    }

    [Fact]
    public void What_the_targets_container_writes_as_it_stops_does_not_get_into_the_copy_and_an_emptied_source_wipes_nothing()
    {
        var source = Volume("data", "echo whole > f");
        Run("volume copy data copy").Succeeds();
        var app = Near.Start("app", "trap 'echo last >> /d/f; exit 0' TERM; : > /ready", "-v", "copy:/d");
        Eventually.Holds(() => Try($"docker exec {app} sh -c '[ -e /ready ]'").ExitCode == 0, () => "it is not ready");

        Run("volume copy data copy --replace").Succeeds($"{app} down");
        Assert.Equal("whole\n", Read($"{Near.MountPoint("copy")}/f"));

        Sh($"rm {source}/f");
        Run("volume copy data copy").Fails("has no files, but its copy has");
        Assert.Equal("whole\n", Read($"{Near.MountPoint("copy")}/f"));
    }

    [Fact]
    public void Without_rsync_at_one_end_it_streams_a_tar_and_compares()
    {
        var source = AwkwardVolume("data");
        Sh("far run --name base --network none tools rm /usr/bin/rsync; far commit -c 'LABEL test=1' base plain; far rm base");

        Run("volume copy data --to $FAR --helper-image plain").Succeeds("sent whole, with tar", "verified");
        Assert.Equal(Tree(source), Tree(Far.MountPoint("data")));

        StandIn("tar", $"""[ -e "$ROOT/once" ] && echo changed > {source}/first; touch "$ROOT/once"; exec "$REAL" "$@" """);
        Run("volume copy data --to $FAR --helper-image plain").Fails("the copy differs from its source");
    }

    [Fact]
    public void A_volume_is_never_copied_onto_itself_or_over_other_data()
    {
        Volume("data", "echo mine > f", Far);
        var other = Volume("other", "echo other > f", Far);

        Run($"volume copy data --from {Far.Address} --to $FAR --replace").Exits(1, "the same data");
        Run($"volume copy data other -H $FAR {Helper}").Fails("the volume other has data");
        Run("volume copy data new -H $FAR --dry-run").Succeeds("create and fill the volume new");
        Run("volume copy data --to ''").Exits(1, "cannot be empty");
        Run("volume copy data new -H $FAR --helper-image box").Fails("has no GNU tar");

        Assert.Equal("other\ndata\nother", Sh($"cat {other}/*; far volume ls -q"));
    }

    [Theory]
    [InlineData("data")]
    [InlineData("data/sub")]
    public void A_target_that_reaches_the_sources_own_folder_is_refused(string source)
    {
        // The engines share this machine's folders, as two hosts may a share.
        const string create = "volume create -o type=none -o o=bind -o device=$PWD";
        Sh($"mkdir other; docker {create}/{source} bound; far {create}/data bound; far {create}/other other");
        var before = Contents("data");

        Run($"volume copy bound --to $FAR --replace {Helper}").Fails("the same data");
        Run($"volume copy bound other --to $FAR {Helper}").Succeeds();

        Assert.Equal((before, Contents(source)), (Contents("data"), Contents("other")));
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void Neither_a_copy_nor_rm_deletes_in_a_mount_inside_the_volume(bool isFar)
    {
        Volume("data", "mkdir -p sub/media; echo new > sub/new");
        var target = Volume("copy", "echo old > old", isFar ? Far : Near);
        MountNasIn(target);

        Run($"volume copy data copy --replace {(isFar ? $"--to $FAR {Helper}" : "")}").Succeeds();
        Run($"volume rm copy --yes {(isFar ? $"-H $FAR {Helper}" : "")}").Fails("another file system is mounted at", "sub/media");

        AssertNasIsStillMountedIn(target);
        Assert.Equal((true, false), (Exists($"{target}/sub/new"), Exists($"{target}/old")));
    }

    [Fact]
    public void A_copy_that_fails_or_is_killed_before_any_file_has_arrived_leaves_no_volume()
    {
        Volume("data", "echo whole > f");
        StandIn("rsync", """[ "$1" = --version ] || exit 1; exec "$REAL" "$@" """);
        Run("volume copy data copy").Fails("rsync");
        Assert.Equal("data", Near.Docker("volume", "ls", "-q"));

        using var run = StartAndStallInRsync("--inplace", "volume copy data copy");
        Assert.Contains("copy", Near.Docker("volume", "ls", "-q"));
        run.Kill();
        AwaitRecovery();
        Assert.Equal("data", Near.Docker("volume", "ls", "-q"));
    }

    [Fact]
    public void A_volume_that_a_recovery_could_not_put_back_is_neither_read_nor_filled()
    {
        var folder = Volume("data", "echo mixed > f");
        Volume("data", "echo whole > f", Far);
        const string errand = "home/.local/state/vbackup/errands/1";
        var work = $"{folder}.vbackup-restore-gone";
        Write($"{errand}/errand.json", $$"""
            {"format": 1, "title": "the copy", "tool_mark": "none", "source": "{{Near.Address}}", "target": "{{Near.Address}}",
             "helper_image": null}
            """);
        Write($"{errand}/target/restore.json", $$"""
            {"format": 1, "work_folders": ["{{work}}"], "moves": [], "entered": [{"live": "{{folder}}", "old": "{{work}}/old"}]}
            """);

        Run("volume export data --output out.tar").Fails("the volume data is half swapped");
        Run($"volume copy data --from $FAR --to {Near.Address} --replace {Helper}").Fails("the volume data is half swapped");
        Run($"volume export data -H $FAR --output out.tar {Helper}").Succeeds();
        Variables["VBACKUP_CONFIG"] = At("config.json");
        Job("job", new { source_path = "data", backup = Backup() });
        Run("backup").Fails("the volume data is half swapped");
    }

    [Fact]
    public void Containers_run_during_the_first_pass_and_are_down_for_the_last()
    {
        var source = Volume("data", "head -c 1M /dev/urandom > f");
        var app = Near.Start("app", "while :; do echo x >> /d/log; sleep 0.01; done & :", "-v", "data:/d");
        Run("volume copy data unheld").Succeeds("the copy is not verified", $"{app} can write to it");

        using (var first = StartAndStallInRsync("--inplace", "volume copy data copy --pause"))
        {
            Assert.Equal("running", Near.State(app));
            Run("volume copy data copy").Exits(2, "another vbackup is filling the volume copy");
            first.Signal("INT");
            first.Wait().Exits(130, "interrupted");
        }

        Sh("rm reached");
        using var last = StartAndStallInRsync("--checksum", "volume copy data copy --pause");
        var frozen = Tree(source);
        Assert.Equal("paused", Near.State(app));
        Sh("touch go");

        last.Wait().Succeeds("verified", $"{app} down");
        Assert.Equal((frozen, "running"), (Tree(Near.MountPoint("copy")), Near.State(app)));
    }

    [Fact]
    public void A_link_that_breaks_fails_the_copy_and_the_next_goes_on_from_there()
    {
        var source = Volume("data", "head -c 40M /dev/urandom > big");
        using var relay = new Relay(new IPEndPoint(IPAddress.Loopback, Ssh.Port), _ => Exists("mended") ? long.MaxValue : 30_000_000);
        Sh($"vbackup trust 127.0.0.1 --port {relay.Port} --known-hosts >> known_hosts");
        var copy = $"volume copy data --to {FarThrough(relay.Port)} {Helper} --json";

        Run(copy).Fails("the SSH connection was lost");
        Assert.False(Exists($"{Far.MountPoint("data")}/big"));

        Sh("touch mended");
        Assert.InRange(Sent(Run(copy).Succeeds()), 1, 30_000_000);
        Assert.Equal(Everything(source), Everything(Far.MountPoint("data")));
    }

    private static long Sent(Result copy) => (long)copy.Json["steps"][0]["bytes"];
}
