using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Assumptions;

/// <summary>Where borg and restic do otherwise than one would think.</summary>
public sealed class RepositoryToolTests(Lab lab) : ModuleSandbox(lab)
{
    [Fact]
    public void A_borg_archive_has_the_signature_that_later_versions_demand()
    {
        Define("borg");
        Run("backup").Succeeds();

        Write("signed.py", """
            import hmac
            from borg.logger import setup_logging; setup_logging()
            from borg.helpers import Location, Manifest, msgpack
            from borg.repository import Repository
            with Repository("save/app", lock=False) as repository:
                repository._location = Location("save/app")
                manifest, key = Manifest.load(repository, Manifest.NO_OPERATION_CHECK)
                for archive in manifest.archives.list():
                    data = bytes(key.decrypt(archive.id, repository.get(archive.id)))
                    tam = msgpack.unpackb(data)[b"tam"]
                    unsigned = data.replace(tam[b"hmac"], bytes(64))
                    print(hmac.digest(key._tam_key(tam[b"salt"], b"archive"), unsigned, "sha512") == tam[b"hmac"])
            """);
        Assert.Equal("True", Sh("BORG_PASSPHRASE=k3y! /usr/bin/python3 signed.py"));
    }

    [Theory]
    [InlineData("borg")]
    [InlineData("restic")]
    public void A_snapshot_that_was_never_confirmed_does_not_count_and_the_next_backup_removes_it(string type)
    {
        Define(type, new { keep = new { secondly = 9 } });
        Run("backup").Succeeds();
        var good = Assert.Single(Points(""));

        // It can be marked neither as good nor as bad, as when another process holds the repository's lock.
        StandIn(type, """case " $* " in *" check "* | *" rename "* | *" tag "*) echo busy >&2; exit 2;; esac; exec "$REAL" "$@" """);
        Run("backup --force").Fails("busy");
        Assert.Equal([good], Points(""));

        Sh($"rm bin/{type}");
        Run("backup --force").Succeeds();
        Sh("rm -r save/.module_data");
        Assert.Equal(2, Points("").Length);
    }

    [Fact]
    public void Files_that_a_repair_of_borg_has_zeroed_and_emptied_segments_are_damage()
    {
        Sh("head -c 500000 /dev/urandom > data/random");
        Define("borg");
        Run("backup").Succeeds();
        Overwrite("save/app/data");
        Sh("BORG_PASSPHRASE=k3y! BORG_CHECK_I_KNOW_WHAT_I_AM_DOING=YES borg check --repair --verify-data save/app || :");

        Run("verify").Fails("still missing", "Delete those archives");

        Sh("find save/app/data -type f -exec truncate -s 0 {} +");
        Run("verify").Fails("is damaged");
    }

    [Fact]
    public void Borg_over_ssh_takes_an_empty_folder_and_the_users_own_host_id()
    {
        Sh("mkdir remote");
        Variables["BORG_HOST_ID"] = "mine";
        StandIn("borg", """echo "$BORG_HOST_ID" >> "$ROOT/ids"; exec "$REAL" "$@" """);
        var config = new { host = Lab.Ssh.Login(), directory = At("remote"), keep = new { daily = 1 } };
        Job("app", new { sync = new { type = "borg-ssh", config, interval = new { frame = "DAILY" } } });

        Run("sync").Succeeds("done");

        Assert.Equal("mine", Sh("sort -u ids"));
    }

    [Fact]
    public void Restic_leaves_out_what_vbackup_takes_for_excluded_whatever_host_the_environment_names()
    {
        Sh("mkdir -p data/cache data/sub/cache; cd data; touch ax bx top.log sub/deep.log cache/junk sub/cache/junk");
        Variables["RESTIC_HOST"] = "elsewhere";
        StandIn("restic", """[ -z "$RESTIC_HOST" ] && exec "$REAL" "$@" """);
        Define("restic", new { exclude = "[!a]x **/*.log **/cache/**".Split(' ') });

        Run("backup").Succeeds();
        Run("restore -n app --yes --restore-to out").Succeeds();

        Assert.Equal("a.txt ax sub/b.txt", Sh("echo $(find out -type f -printf '%P\\n' | LC_ALL=C sort)"));
    }

    [Fact]
    public void A_snapshot_or_an_index_that_restic_cannot_read_does_not_pass_in_silence()
    {
        Define("restic", new { keep = new { secondly = 9 } });
        Run("backup").Succeeds();
        Run("backup --force").Succeeds();
        Overwrite($"save/app/snapshots/{Points("")[0]}*");
        Sh("rm -r save/.module_data/app/backup");

        Run("restore -n app --yes --restore-to out").Succeeds("done with warnings", "may be this job's newest");

        Overwrite("save/app/index");
        Run("verify").Fails("is damaged");
    }

    [Theory]
    [InlineData("-1d")]
    [InlineData("0d")]
    [InlineData("2w")]
    public void A_span_that_restic_would_misread_is_refused(string within)
    {
        Define("restic", new { keep = new { within } });

        Run("validate").Fails("keep.within");
    }

    [Fact]
    public void An_address_with_404_in_it_does_not_turn_a_refusal_into_an_empty_repository()
    {
        using var server = new Receiver { Answer = _ => (401, "") };
        var config = new { repository = $"rest:{server.Url}/pc404", encryption_key = "k3y!", disable_prune = true };
        Job("app", new { sync = new { type = "restic", config, interval = new { frame = "DAILY" } } });

        Run("backups --from sync").Fails("401");
    }

    private void Define(string type, object keys = null) =>
        Job("app", new { backup = Backup(type, Merge(new { encryption_key = "k3y!", keep = new { daily = 1 } }, keys)) });
}
