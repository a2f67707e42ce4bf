using VBackup.Tests.EndToEnd.Faults;
using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd;

/// <summary>Mirrors of repositories are listed and restored from without being downloaded.</summary>
public sealed class CopyInPlaceTests(Lab lab) : MirroredRepository(lab)
{
    [Theory]
    [InlineData("sftp", 1)]
    [InlineData("s3", 1)]
    [InlineData("rclone", 1)]
    [InlineData("rsync-ssh", 7)]
    [InlineData("ssh-gpg", 7)]
    public void A_listing_and_a_single_file_fetch_only_what_they_need(string sync, int mostMegabytes)
    {
        AddNoise("noise", 16);
        Sh("head -c 200000 /dev/urandom > data/noise5-wanted");
        Define("restic", sync);
        Run("run").Succeeds();
        var (ids, mirror) = (Points(""), MirrorState());
        Sh("rm -r save");

        var listing = BytesFetchedBy(() => Assert.Equal(ids, Points("--from sync")));
        var oneFile = BytesFetchedBy(() => Run("restore -n app --yes --from sync --path noise5-wanted --restore-to one").Succeeds(ids[0]));
        var check = BytesFetchedBy(() => Run("verify --from sync").Succeeds("restic checked 1 snapshot"));

        Assert.InRange(listing, 1, MB / 10);
        Assert.InRange(oneFile, 200_000, mostMegabytes * MB);
        Assert.InRange(check, 16 * MB, 18 * MB);
        Assert.Equal("noise5-wanted", Sh("cmp data/noise5-wanted one/noise5-wanted; ls one"));
        Assert.Equal(mirror, MirrorState());
    }

    [Theory]
    [InlineData("restic", "sftp")]
    [InlineData("borg", "local")]
    public void Everything_is_restored_without_room_for_the_repository(string store, string sync)
    {
        MakeAwkwardTree("data");
        AddNoise("noise", 6);
        Define(store, sync);
        Run("run").Succeeds();
        var (tree, mirror) = (Tree("data"), MirrorState());
        Sh("rm -r save data");
        MountSmallDisk("save", "2M");
        MountSmallDisk("tmp", "2M");

        Run("restore -n app --dry-run --from sync --path nothing").Fails("holds no \"nothing\"");
        Run("restore -n app --yes --from sync").Succeeds();

        Assert.Equal(tree, Tree("data"));
        Assert.Equal(mirror, MirrorState());
    }

    [Fact]
    public void Borg_gets_only_the_segments_that_it_needs()
    {
        AddNoise("noise", 6);
        Define("borg", "sftp");
        Run("backup").Succeeds();
        var first = Tree("data");
        Sh("head -c 400000 /dev/urandom > data/wanted");
        Run("run --force").Succeeds();
        var ids = Points("");

        var listing = BytesFetchedBy(() => Assert.Equal(ids, Points("--from sync")));
        var oneFile = BytesFetchedBy(() => Run("restore -n app --yes --from sync --path wanted --restore-to one").Succeeds());

        Assert.InRange(listing, 1, MB / 5);
        Assert.InRange(oneFile, 400_000, MB);
        Sh("cmp data/wanted one/wanted");
        AssertRestores(first, $"--backup {ids[1]}");
    }

    [Fact]
    public void A_suspect_snapshot_is_passed_over_on_a_new_machine_and_the_ids_of_version_3_0_still_work()
    {
        MakeManyFiles();
        Define("restic", "local");
        Run("run").Succeeds();
        var whole = Tree("data");
        Sh("rm -r data/many");
        Run("run --force").Succeeds("shrank");
        var ids = Points("");
        Sh("rm -r save");

        Assert.Matches($"{ids[0]} +.under suspicion", Run("backups --from sync").Succeeds().Output);
        AssertRestores(whole, "", $"{ids[0]} is newer");
        AssertRestores(whole, "--backup mirror", $"{ids[0]} is newer");
        AssertRestores(Tree("data"), $"--backup mirror/{ids[0]}");
        Run("restore -n app --yes --from sync --backup 12345678").Exits(1, "has no restore point");
    }

    [Fact]
    public void The_server_for_restic_wants_its_password_and_takes_no_writes()
    {
        Define("restic", "local");
        Run("run").Succeeds();
        StandIn("restic", """
            url=${RESTIC_REPOSITORY#rest:}
            ask() { curl -s --noproxy '*' -o /dev/null -w '%{http_code} ' "$@" >> "$ROOT/answers"; }
            ask "http://${url#*@}config"; ask -X DELETE "${url}config"; ask "${url}config"
            exec /usr/bin/restic "$@"
            """);

        Assert.Single(Points("--from sync"));
        Assert.Equal("401 403 200 ", Read("answers"));
    }

    [Fact]
    public void Another_host_restores_by_the_id_that_the_snapshot_has_in_the_store()
    {
        Define("restic", "sftp", folder: "remote/%h");
        var id = Sh($"unshare --uts sh -c 'hostname production; {Executable} run > log 2>&1; {Executable} backups --json'")
            .Split("\"id\": \"")[1][..8];
        Sh("rm -r save");

        Assert.Equal([$"{id}@production"], Points("-n app --source-host production"));
        AssertRestores(Tree("data"), $"--source-host production --backup {id}");
    }

    [Theory]
    [InlineData("restic", "")]
    [InlineData("borg", "")]
    [InlineData("restic", "unshare --net")]
    public void A_tool_in_a_helper_reads_the_copy_even_from_another_network(string store, string isolation)
    {
        Define(store, "local");
        Run("run").Succeeds();
        UseDocker();
        Sh("rm -r save; mkdir path; ln -s /usr/bin/* path/; rm path/restic path/borg");

        Sh($"PATH=$PWD/path {isolation} '{Executable}' restore -n app --yes --from sync --restore-to out");

        Assert.Equal(Contents("data"), Contents("out"));
    }
}
