using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Faults;

/// <summary>Restores onto a real exFAT, which ignores letter case and refuses some characters.</summary>
public sealed class ForeignDiskRestoreTests(Lab lab) : ModuleSandbox(lab)
{
    private const string Confused = "takes these names for the same: Dir and dir; odd/Mark.h and odd/mark.h; odd/É and odd/é.";
    private const string Refused = "refuses these names: odd/10:30; odd/what?.";

    [Theory]
    [InlineData("tar-zstd")]
    [InlineData("borg")]
    [InlineData("restic")]
    [InlineData("local")]
    [InlineData("rsync-ssh")]
    [InlineData("duplicati")]
    public void Names_that_the_disk_cannot_hold_fail_the_restore_and_the_other_files_can_be_chosen(string type)
    {
        MountExFat();
        Sh("""
            mkdir disk/live; echo live > disk/live/a.txt
            cd data; mkdir -p Dir dir odd/10:30; echo 1 > Dir/one; echo 2 > dir/two; echo 3 > sub/dot; echo 4 > sub/dot.
            cd odd; for name in Mark.h mark.h É é 'what?' 10:30/a; do echo "$name" > "$name"; done
            """);
        Save(type);

        Run("restore -n app --yes --restore-to disk/live --merge").Fails(Confused, Refused, "--path");
        Assert.Equal("disk/live\ndisk/live/a.txt\nlive", Sh("find disk -mindepth 1; cat disk/live/a.txt"));

        Run("restore -n app --yes --restore-to disk/part --path sub --path odd/mark.h").Succeeds();
        Sh("cd data; rm -r a.txt Dir dir; find odd -type f ! -name mark.h -delete");
        Assert.Equal(Contents("data"), Contents("disk/part"));
        Assert.Equal("odd\nsub", Sh("ls -A disk/part"));
    }

    [Theory]
    [InlineData("tar-zstd")]
    [InlineData("restic")]
    public void A_whole_backup_restores_until_it_has_namesakes(string type)
    {
        MountExFat();
        Sh("echo upper > data/Mark.h");
        Save(type);
        Run("restore -n app --yes --restore-to disk/first").Succeeds();
        Assert.Equal(Contents("data"), Contents("disk/first"));

        Sh("echo lower > data/mark.h");
        Run("backup --force").Succeeds();

        Run("restore -n app --yes --restore-to disk/second").Fails("for the same: Mark.h and mark.h.");
        Assert.Equal("first", Sh("ls -A disk"));
    }

    [Theory]
    [InlineData("ustar")]
    [InlineData("gnu")]
    public void A_single_archive_is_checked_however_tar_has_stored_its_long_paths(string format)
    {
        MountExFat();
        var deep = $"{new string('d', 90)}/{new string('e', 40)}";
        Sh($"""
            mkdir -p data/{deep}; touch data/{deep}/Mark.h data/{deep}/mark.h data/$'caf\xe9'
            tar -c --format={format} -C data . | zstd > one.tar.zst
            """);

        Run("restore --archive one.tar.zst --restore-to disk/out --yes").Fails($"{deep}/Mark.h and {deep}/mark.h", "these names: caf");

        Assert.Equal("", Sh("ls -A disk"));
    }

    [Fact]
    public void A_name_that_is_lost_for_an_unforeseen_reason_fails_the_restore()
    {
        MountExFat();
        Save("tar-zstd");
        StandIn("tar", """exec "$REAL" --exclude=b.txt "$@" """);

        Run("restore -n app --yes --restore-to disk/out").Fails("has dropped these names, or taken them for others: sub/b.txt.");
    }

    [Fact]
    public void Tar_names_the_symlink_that_the_disk_refuses()
    {
        MountExFat();
        Sh("ln -s a.txt data/link");
        Save("tar-zstd");

        Run("restore -n app --yes --restore-to disk/out").Fails("could not extract everything: ./link: Cannot create symlink");
    }

    protected override void CleanUp() => Try("umount --lazy disk");

    private void MountExFat() =>
        Sh("mkdir disk; truncate -s 32M exfat.img; mkfs.exfat exfat.img; mount -t exfat-fuse -o loop exfat.img disk");

    private void Save(string type)
    {
        var repository = new { encryption_key = Key, keep = new { secondly = 1 } };
        var duplicati = new
        {
            auth = new { hostname = "127.0.0.1", user = "saver", password = "unused", fingerprint = "ssh-rsa 2048 00:11" },
            directory_prefix = At("remote"),
            directory = "app",
            executable = Path.Join(Repository.Root, "tests/EndToEnd/Support/duplicati-cli.py"),
        };
        Sh("mkdir remote");
        Job("app", type switch
        {
            "local" => new { sync = Destinations.Sync(type, host: null, At("remote/app")) },
            "rsync-ssh" => new { sync = Destinations.Sync(type, Lab.Ssh.Login(), At("remote/app")) },
            "duplicati" => new { sync = new { type, config = duplicati, interval = new { frame = "DAILY" } } },
            "tar-zstd" => new { backup = Backup() },
            _ => (object)new { backup = Backup(type, repository) },
        });
        Run("run").Succeeds();
    }
}
