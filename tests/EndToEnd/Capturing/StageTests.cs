using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Capturing;

public sealed class StageTests(Lab lab) : CaptureSandbox(lab)
{
    [Theory]
    [InlineData("tar-zstd")]
    [InlineData("tar7zip")]
    public void By_default_an_archive_is_written_from_a_stage_while_the_container_runs_again(string type)
    {
        MakeAwkwardTree("data");
        Sh("mknod data/device c 300 70000; cp /bin/true data/capable; setfattr -n trusted.note -v x data/capable");
        Sh("mkdir save; setfacl -d -m u:55:rwx save; chmod g+s save");
        var (app, before) = (StartIdleApp(), Tree("data"));
        Capturing(app, backup: Backup(type));
        Run("backup --dry-run").Succeeds("capture staged: ", "ext4 has no snapshots", $"stop {app}");
        SpoilBefore("tar", app, "data");

        Run("backup").Succeeds($"{app} down", "(staged)");

        Assert.Equal("running\n", Read("state"));
        Assert.Equal(before, Restored());
        Assert.Equal("300 70000", Sh("stat -c '%Hr %Lr' out/device"));
        Assert.InRange(int.Parse(Sh("du -k out/sparse | cut -f1")), 0, 1024);
        AssertNoCopyIsLeft();
    }

    [Fact]
    public void The_last_pass_copies_all_that_has_changed_and_nothing_else()
    {
        Sh("""
            cd data; head -c 5000000 /dev/urandom > large; mkdir -p left right gone/deep becomes-file moved/deep
            for f in left/same rewritten deleted renamed gone/deep/f becomes-folder linked unlinked mode noted moved/deep/f; do
                echo "$f" | md5sum > $f
            done
            echo other | md5sum > right/same; touch -r left/same right/same; ln unlinked second; ln moved/deep/f shared; ln -s a.txt link
            """);
        var app = StartIdleApp("""
            cd data
            touch -r rewritten ../notes/time; echo new | md5sum | dd of=rewritten conv=notrunc status=none; touch -r ../notes/time rewritten
            mv left swap; mv right left; mv swap right; mv moved elsewhere; mv renamed sub/renamed
            rm -r deleted gone becomes-file becomes-folder; echo f > becomes-file; mkdir becomes-folder; echo f > becomes-folder/f
            ln linked sub/linked; rm second; cp -p unlinked second; ln -sfn sub link; chmod 4711 mode; chown 5:6 sub
            setfattr -n user.note -v late noted sub
            """);
        Capturing(app, "staged");
        LetFilesSettle();

        var result = Run("backup --debug").Succeeds();

        Assert.Matches(@"the last pass over \S+ copied \d+ B", result.Text);
        Assert.Equal(Tree("data"), Restored());
        AssertNoCopyIsLeft();
    }

    [Theory]
    [InlineData("ext4")]
    [InlineData("tmpfs")]
    public void A_write_through_mmap_to_a_page_that_was_already_dirty_is_not_missed(string fileSystem)
    {
        MountDisk("data/inner", fileSystem);
        Write("app.py", """
            import mmap, os, signal, time
            file = open("data/inner/pages", "r+b")
            pages = mmap.mmap(file.fileno(), 0)
            def stop(*_):
                pages[:4] = b"last"
                os._exit(0)
            signal.signal(signal.SIGTERM, stop)
            pages[8:13] = b"dirty"
            open("notes/up", "w")
            time.sleep(9999)
            """);
        Sh("head -c 4096 /dev/zero > data/inner/pages");
        Capturing(StartApp("exec python3 app.py"), "staged");
        LetFilesSettle();

        Run("backup").Succeeds("(staged)");

        Restored();
        Assert.StartsWith("last", Read("out/inner/pages"));
    }

    [Fact]
    public void What_a_job_excludes_and_its_own_files_are_not_staged_and_the_stage_is_private()
    {
        Sh("mkdir data/cache; echo x > data/cache/big; chmod 777 data");
        Write("config.json", new { save_dir = "data/save", tmp_dir = "tmp" });
        Capturing(StartIdleApp(folder: "data/sub"), backup: Backup(config: new { exclude = "./cache" }));
        using var run = StartAndStallInTar("backup");

        var stage = Sh("echo data/save/.module_data/app/.vbackup-capture-*");
        Assert.Equal("700", Sh($"stat -c %a {stage}"));
        Assert.Equal("./a.txt\n./sub/b.txt", Sh($"cd {stage}/tree; find . -type f | sort"));

        Write("go", "");
        run.Wait().Succeeds();
    }

    [Fact]
    public void No_stage_lies_where_the_container_can_write()
    {
        Write("config.json", new { save_dir = "data/save", tmp_dir = "tmp" });
        var app = StartIdleApp();
        Capturing(app);

        Run("backup --dry-run").Succeeds("capture direct: ", $"{app} can write to {At("data/save")}");
    }

    [Fact]
    public void What_a_writer_that_is_not_stopped_keeps_replacing_or_cutting_short_is_there_with_its_owner()
    {
        Write("writer.py", """
            import os, time
            os.setuid(999)
            while True:
                for n in range(8):
                    with open(f"data/large{n}", "ab") as file:
                        file.truncate(0)
                        file.write(b"x" * 4_000_000)
                    with open("notes/next", "w") as file:
                        file.write("state")
                    os.rename("notes/next", f"data/state{n}")
                    time.sleep(0.005)
            """);
        Capturing(StartIdleApp(), mode: "pause");
        Sh("chmod a+x .; chown -R 999 data notes");
        using var writer = new Child(["python3", "writer.py"], Root);
        Eventually.Holds(() => Exists("data/state7"), () => writer.Errors);

        for (var round = 0; round < 5; round++)
        {
            Run("backup --force").Succeeds();

            Restored();
            Assert.Equal("16", Sh("find out -user 999 -name 'large?' -o -user 999 -name 'state?' | wc -l"));
        }
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void After_a_kill_the_guardian_removes_the_stage_and_after_a_power_cut_the_next_command(bool cutsPower)
    {
        Capturing(StartIdleApp());
        using var run = StartAndStallInTar("backup");
        Assert.NotEmpty(Sh("find save -name '.vbackup-capture-*'"));

        (cutsPower ? (Action)run.CutPower : run.Kill)();

        Assert.Contains("removed a stage", cutsPower ? run.Wait().Text + Run("status").Text : run.Wait().Text);
        AssertNoCopyIsLeft();
    }

    [Fact]
    public void Without_ample_space_auto_reads_directly_and_says_why_and_staged_refuses()
    {
        MountDisk("save", "ext4", "24M");
        Sh("head -c 10000000 /dev/zero > data/large");
        var app = StartIdleApp();
        Capturing(app);
        Run("backup --dry-run").Succeeds("capture direct: ", "a stage needs 30 MB free");
        SpoilBefore("tar", app, "data");
        Run("backup").Succeeds();
        Assert.Equal("exited\n", Read("state"));

        Sh("head -c 30000000 /dev/zero > data/large");
        Capturing(app, "staged");
        var startedAt = Docker.StartedAt(app);

        Run("backup --force").Fails("setup.capture is \"staged\", but", "a stage needs");
        Assert.Equal(startedAt, Docker.StartedAt(app));
    }

    [Theory]
    [InlineData("auto")]
    [InlineData("staged")]
    public void A_stage_that_fills_its_disk_is_removed_and_auto_goes_on_without_it(string capture)
    {
        MountDisk("save", "ext4", "24M");
        var app = StartIdleApp("head -c 40000000 /dev/zero > data/large");
        Capturing(app, capture);

        Run("backup").Exits(capture == "auto" ? 0 : 3, "the stage failed", "No space left");

        Assert.Equal("running", Docker.State(app));
        Assert.Equal(capture == "auto" ? 1 : 0, Archives("save/app").Length);
        AssertNoCopyIsLeft();
    }

    [Fact]
    public void A_user_stages_read_only_folders_but_not_the_files_of_others()
    {
        Capturing(container: null, "staged");
        Sh("mkdir save; chown -R 1234:1234 data save tmp home; chmod 555 data/sub");
        var asUser = $"setpriv --reuid 1234 --regid 1234 --clear-groups {CopyOfProgram()} backup --force";
        Try(asUser).Succeeds("(staged)");
        Assert.Equal(Tree("data"), Restored());

        Sh("chown 1 data/a.txt");

        Try(asUser).Fails("only root could copy the files with their owners");
        AssertNoCopyIsLeft();
    }

    [Fact]
    public void A_mirror_is_never_staged()
    {
        var app = StartIdleApp();
        var sync = new { type = "local", config = new { path = At("copy") }, interval = new { frame = "DAILY" } };
        Job("app", new { sync, setup = new { containers = app } });
        Run("sync --dry-run").Succeeds("capture direct: ", "local is never staged");

        Job("app", new { sync, setup = new { containers = app, capture = "staged" } });
        Run("validate").Fails("volumes/app.json:", "local reads only what has changed");
    }
}
