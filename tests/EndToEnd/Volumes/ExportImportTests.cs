using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Volumes;

public sealed class ExportImportTests(Lab lab, TwoEngines engines) : EngineSandbox(lab, engines)
{
    [Fact]
    public void An_export_piped_into_an_import_round_trips_exactly_on_the_host_and_through_ssh()
    {
        var tree = Tree(AwkwardVolume("data"));

        Try($"vbackup volume export data | vbackup -H $FAR volume import there {Helper}")
            .Succeeds("data  export  done", "there  import  done");
        Sh($"DOCKER_HOST=$FAR vbackup volume export there {Helper} | vbackup volume import back");

        Assert.Equal(tree, Tree(Far.MountPoint("there")));
        Assert.Equal(tree, Tree(Near.MountPoint("back")));
        Assert.Equal("", Sh($"far ps -aq; ls -A tmp; ls -A {Near.MountPoint("back")}/.. | grep -vx _data || :"));
        Assert.Empty(UnfinishedOperations);

        // Now the volume has a default ACL, which what is unpacked inside it must not inherit.
        Sh($"vbackup volume export data | vbackup -H $FAR volume import there --replace {Helper}");
        Assert.Equal(tree, Tree(Far.MountPoint("there")));
    }

    [Theory]
    [InlineData("tar", "cat", "breaks off before its end")]
    [InlineData("tar.gz", "gzip -d", "truncated data")]
    [InlineData("tar.zst", "zstd -d", "zstd cannot unpack it")]
    [InlineData("tar.xz", "xz -d", "Unexpected end of input")]
    [InlineData("tbz2", "bzip2 -d", "have become corrupted")]
    public void A_file_is_packed_by_its_ending_and_recognised_by_its_content(string ending, string unpack, string whenCut)
    {
        var tree = Tree(AwkwardVolume("data"));

        Assert.Equal("export", (string)Run($"volume export data --output out.{ending} --json").Succeeds().Json["steps"][0]["step"]);

        Assert.Equal("600", Sh($"stat -c %a out.{ending}"));
        Assert.Contains("./private/deep/random", Sh($"{unpack} < out.{ending} | tar -t"));
        Sh($"mv out.{ending} unnamed; vbackup volume import copy unnamed");
        Assert.Equal(tree, Tree(Near.MountPoint("copy")));

        Try("head -c -600 unnamed | vbackup volume import cut").Fails(whenCut);
        Assert.DoesNotContain("cut", Near.Docker("volume", "ls", "-q"));
    }

    [Fact]
    public void Tars_of_the_docker_run_recipes_come_back_exactly_and_the_recipe_reads_an_export()
    {
        const string Run = "docker run --rm --network none -v $PWD:/backup";
        var folder = Volume("data", "mkdir -p a/empty; echo x > a/f; ln a/f g; ln -s /etc/passwd l; chown -hR 70:71 .; chmod 700 .");
        Sh($"find {folder} -exec touch -h -d @1700000000 {{}} +");
        Sh($"{Run} -v data:/var/db tools busybox tar czf /backup/dot.tgz -C /var/db .");
        Sh($"{Run} -v data:/var/db tools tar czf /backup/path.tgz /var/db");
        var app = Near.Start("app", options: ["-v", "mounted:/var/db"]);

        Sh($"vbackup volume import dot dot.tgz; vbackup volume import {app}:/var/db path.tgz");
        Sh("vbackup volume import named path.tgz --path /var/db");
        Try("vbackup volume import unknown path.tgz").Succeeds("all of it lies in the folder var", "--path");
        Sh($"vbackup volume export data --output ours.tgz; {Run} -v stock:/v tools tar xzf /backup/ours.tgz -C /v");

        Assert.All(["dot", "mounted", "named", "stock"], name => Assert.Equal(Tree(folder), Tree(Near.MountPoint(name))));
        Assert.Equal("running", Near.State(app));
    }

    [Fact]
    public void An_import_refuses_a_volume_with_data_and_a_failed_one_leaves_it_as_it_was()
    {
        Volume("new", "head -c 3M /dev/urandom > big; echo new > f");
        var (near, far) = (Volume("old", "echo old > f; echo > gone"), Volume("old", "echo old > f; echo > gone", Far));
        var app = Near.Start("app", options: ["-v", "old:/data"]);
        var (before, started) = (Everything(near), Near.StartedAt(app));
        Sh("vbackup volume export new --output new.tar.gz; tar -cf none.tar -C bin --no-recursion .");

        foreach (var import in new[] { "vbackup volume import old", $"vbackup volume import old -H $FAR {Helper}" })
        {
            Try($"{import} new.tar.gz").Fails("the volume old has data", "--replace");
            Try($"head -c -4 new.tar.gz | {import} --replace").Fails("not a whole tar archive");
            Try($"{import} --replace config.json").Fails("not a whole tar archive");
            Try($"cat new.tar.gz new.tar.gz | {import} --replace").Fails("several tars in a row");
            Try($"{import} --replace none.tar").Fails("holds no files");
            Try($"{import} --replace < /dev/null").Fails("standard input is empty");
        }

        Run("volume import old new.tar.gz --replace --dry-run").Succeeds("replace all that is in the volume old", $"stop {app} meanwhile");
        Assert.Equal((before, started, "f\ngone"), (Everything(near), Near.StartedAt(app), Sh($"ls -A {far}")));

        Run("volume import old new.tar.gz --replace").Succeeds($"{app} down");
        Assert.Equal(Everything(Near.MountPoint("new")), Everything(near));
        Assert.Equal("running", Near.State(app));
    }

    [Theory]
    [InlineData("on the host")]
    [InlineData("through a helper")]
    [InlineData("in a bound folder")]
    public void An_import_replaces_the_data_around_a_mount_and_refuses_files_for_its_place(string where)
    {
        var folder = where == "in a bound folder" ? At("bound") : Volume("data", engine: where == "on the host" ? Near : Far);
        if (where == "in a bound folder")
        {
            Sh("mkdir bound; far volume create -o type=none -o o=bind -o device=$PWD/bound data");
        }

        MountNasIn(folder);
        Sh($"echo old | tee {folder}/old {folder}/sub/old; mkdir -p new clash/sub/media; touch new/new clash/sub/media/other");
        Sh("tar -cf new.tar -C new .; tar -cf clash.tar -C clash .");
        var flags = where == "on the host" ? "--replace" : $"--replace -H $FAR {Helper}";

        Run($"volume import data clash.tar {flags}").Fails("another file system is mounted at", "sub/media");
        Assert.Equal("old\n", Read($"{folder}/sub/old"));
        Run($"volume import data new.tar {flags}").Succeeds();

        AssertNasIsStillMountedIn(folder);
        Assert.Equal("new sub sub/media sub/media/film", Sh($"cd {folder}; echo $(find . -mindepth 1 -printf '%P\\n' | sort)"));
    }

    [Fact]
    public void Nothing_is_written_outside_the_volume_and_no_symlink_is_followed()
    {
        var folder = Volume("data", $"mkdir sub; echo in > sub/f; ln -s {At("data")} link");
        var app = Near.Start("app", options: ["-v", "data:/data:ro", "-v", $"{At("data")}:/bind"]);
        Sh($"mkdir evil; cd evil; ln -s {At("data")} out; tar -cf ../evil.tar out");
        Sh("cd evil; rm out; mkdir out; echo > out/planted; tar -rf ../evil.tar out/planted");

        Run("volume import target evil.tar").Fails("out/planted");
        Assert.False(Exists("data/planted"));
        Assert.Equal("./\n./link\n./sub/\n./sub/f", Sh("vbackup volume export data | tar -t | sort"));
        Assert.Equal("./\n./f", Sh($"vbackup volume export {app}:/data/sub/ {Helper} | tar -t"));
        Run($"volume export {app}:/data/link {Helper}").Fails("\"link\" is a symlink");
        Run($"volume export {app}:/bind").Fails("has no volume at /bind");
        Run($"volume export {app}:/etc").Fails("Its volumes are at /data");
        Run("volume export missing").Fails("does not exist");
        Assert.Equal("data", Near.Docker("volume", "ls", "-q"));
        Assert.DoesNotContain(
            "inside", Sh($"vbackup volume export data --output {folder}/inside.tar > /dev/null; tar -tf {folder}/inside.tar"));
    }

    [Theory]
    [InlineData("--pause", "paused")]
    [InlineData("--stop", "exited")]
    public void Every_container_that_uses_the_volume_is_stopped_and_a_kill_leaves_none_down(string flag, string state)
    {
        Volume("data", "echo x > f");
        string[] users = [Near.Start("writer", options: ["-v", "data:/d"]), Near.Start("reader", options: ["-v", "data:/d:ro"])];
        var other = Near.Start("other");
        users = [.. users, Near.Start("sidecar", options: state == "exited" ? ["--pid", $"container:{users[1]}"] : ["-v", "data:/d:ro"])];
        Run("volume export data --output unheld.tar").Succeeds($"{users[0]} can write to it meanwhile");

        using var export = StartAndStallInTar($"volume export data {flag} --output out.tar");
        Assert.Equal([state, state, state, "running"], users.Append(other).Select(Near.State));
        export.Kill();

        AwaitRecovery();
        Assert.Equal(["running", "running", "running"], users.Select(Near.State));
        Assert.Equal("unheld.tar", Sh("ls | grep tar"));
    }

    [Theory]
    [InlineData("docker run --rm --name intruder --network none -v data:/d box sh -c :", "intruder")]
    [InlineData("docker unpause $(docker ps -q)", "app-")]
    public void An_export_fails_if_a_container_starts_to_use_the_volume_and_its_stream_is_refused(string intrusion, string named)
    {
        Volume("data", "head -c 5M /dev/urandom > f");
        var app = Near.Start("app", options: ["-v", "data:/d"]);
        using var export = StartAndStallInTar("volume export data --pause > out.tar");

        Sh($"{intrusion}; touch go");

        export.Wait().Fails(named, "started to use the volume data meanwhile");
        Assert.Equal("running", Near.State(app));

        // The export may notice the container before tar has written anything.
        Run("volume import copy out.tar").Fails(Read("out.tar") == "" ? "is empty" : "breaks off");
    }

    [Fact]
    public void A_killed_import_leaves_no_volume_and_after_a_power_cut_recover_needs_no_config()
    {
        Volume("data", "head -c 5M /dev/urandom > f");
        var app = Near.Start("app", options: ["-v", "data:/d:ro"]);
        Sh("vbackup volume export data --output out.tar; mkfifo pipe");
        using (var feeder = new Child(["sh", "-c", "exec > pipe; head -c 3M out.tar; exec sleep 600"], Root))
        {
            using var import = Start($"volume import half -H $FAR {Helper} < pipe");
            Eventually.Holds(
                () => Try("find $(far volume inspect -f '{{.Mountpoint}}' half) -name f | grep f").ExitCode == 0, () => import.Errors);
            import.Kill();
            AwaitRecovery();
            Assert.Equal("", Far.Docker("volume", "ls", "-q"));
        }

        using var export = StartAndStallInTar("volume export data --stop > /dev/null");
        export.CutPower();
        Assert.Equal("exited", Near.State(app));
        Run("recover").Succeeds("the export of data", $"{app} running again");
        Assert.Equal("running", Near.State(app));
        Run("recover").Fails("no such config file");
    }

    [Fact]
    public void An_export_goes_to_no_terminal_and_fails_if_nobody_reads_on()
    {
        Volume("data", "head -c 9M /dev/urandom > f");
        using var terminal = new Terminal(Root, Variables, "vbackup volume export data");

        terminal.Shows("does not belong on a terminal").Shows("exit code 1");
        Try("vbackup volume export data | head -c 1 > /dev/null").Fails("Broken pipe");
        Run("volume export data --output /dev/full").Fails("No space left");
        Run("volume export data --json").Exits(1, "--output");
        Run("volume export data --output x.zip").Exits(1, ".tar.zst");
        Try("docker volume create ram -o type=tmpfs -o device=tmpfs; vbackup volume import ram config.json").Fails("lies in memory");
        Run("volume import data --force").Exits(1, "unknown option \"--force\"");
    }

    [Fact]
    public void A_reader_that_stalls_does_not_keep_the_containers_down_after_a_signal()
    {
        Volume("data", "head -c 9M /dev/urandom > f");
        var app = Near.Start("app", options: ["-v", "data:/d"]);
        Sh("mkfifo pipe");
        using var reader = new Child(["sh", "-c", "exec < pipe; head -c 1 > reached; exec sleep 600"], Root);
        using var export = Start("volume export data --stop > pipe");
        Eventually.Holds(() => Exists("reached") && Read("reached").Length > 0, () => export.Errors);

        export.Signal("TERM");

        export.Wait().Exits(143, "interrupted");
        Assert.Equal("running", Near.State(app));
    }

    [Fact]
    public void An_export_that_waited_for_a_backup_starts_its_containers_and_reports_it_if_that_is_killed()
    {
        using var server = new Receiver();
        Write("reporting.json", new { type = "webhook", url = server.Url, timeout = 60 });
        Volume("data", "echo x > f");
        var app = Near.Start("app");
        Variables["VBACKUP_CONFIG"] = At("config.json");
        Job("job", new { backup = Backup(), setup = new { containers = app, capture = "direct" } });
        using var backup = StartAndStallInTar("backup");
        using var export = Start("volume export data --pause --wait > out.tar");
        export.Says("waiting for another vbackup");

        // A guardian would find the lock taken.
        backup.CutPower();
        Sh("touch go");

        export.Wait().Succeeds($"{app} running again");
        Assert.Equal(("running", "./\n./f"), (Near.State(app), Sh("tar -tf out.tar")));
        Assert.Contains("job backup cancelled: killed", (string)Assert.Single(server.Requests).Json["text"]);
    }

    [Fact]
    public void A_backup_does_not_run_while_an_export_has_containers_stopped()
    {
        Volume("data", "echo x > f");
        Near.Start("app", options: ["-v", "data:/d"]);
        Variables["VBACKUP_CONFIG"] = At("config.json");
        Job("job", new { backup = Backup() });
        Run("backup").Succeeds();

        using var export = StartAndStallInTar("volume export data --pause --output out.tar");
        Run("backup --force").Exits(2, "--wait");
        Sh("touch go");
        export.Wait().Succeeds();

        Sh("rm go reached");
        using var backup = StartAndStallInTar("backup --force");
        Run("volume export data --pause --output out.tar").Exits(2, "--wait");
    }
}
