using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Assumptions;

/// <summary>Where tar and gpg do otherwise than one would think.</summary>
public sealed class ArchiveToolTests(Lab lab) : ModuleSandbox(lab)
{
    [Fact]
    public void A_file_that_reports_no_blocks_is_not_stored_as_zeros()
    {
        Job("app", new { backup = Backup() });
        Sh("mkdir data/share");
        using var share = new Child(
            ["/usr/bin/python3", $"{Repository.Root}/tests/EndToEnd/Assumptions/blockless-files.py", At("data/share")]);
        share.Says("mounted");
        try
        {
            Assert.Equal("0", Sh("stat -c %b data/share/data.txt"));
            Run("backup").Succeeds();
            Run("restore -n app --yes --restore-to out").Succeeds();

            Assert.Equal(Contents("data"), Contents("out"));
        }
        finally
        {
            Sh("umount --lazy data/share");
        }
    }

    [Fact]
    public void A_file_of_two_keys_is_refused_and_gpg_may_start_the_daemon_of_the_users_keyring()
    {
        Sh("""
            for name in a b; do gpg -q --batch --passphrase '' --quick-generate-key $name@example.invalid future-default default never; done
            gpg --export > both.pub; gpgconf --kill all
            """);
        Job("app", new { backup = Backup(config: new { gpg_recipients = "./both.pub" }) });
        Run("backup").Fails("holds 2 keys");

        // As GnuPG 2.4 does in a new home.
        StandIn("gpg", """[[ "$*" != *--no-autostart* ]] || { echo 'No Keybox daemon running' >&2; exit 2; }; exec "$REAL" "$@" """);
        Job("app", new { backup = Backup(config: new { gpg_recipients = "b@example.invalid" }) });
        Run("backup").Succeeds();
        Sh("gpgconf --kill all");
    }

    [Fact]
    public void A_key_is_tried_on_enough_of_a_file_for_gpg_2_4_to_tell()
    {
        // That version says nothing of the key before it has 64 kB, or the file's end.
        StandIn("gpg", """
            [[ "$*" = *--decrypt* ]] || exec "$REAL" "$@"
            input=$(mktemp -p "$ROOT"); cat > "$input"
            case $(stat -c %s "$input") in 16384 | 32768 | 65536) exit 2;; esac
            exec "$REAL" "$@" < "$input"
            """);
        Sh("rm -r data/*; head -c 1M /dev/urandom > data/large");
        var config = new { host = Lab.Ssh.Login(), remote_path = At("remote"), encryption_key = Key };
        Job("app", new { sync = new { type = "ssh-gpg", config, interval = new { frame = "DAILY" } } });
        Run("sync").Succeeds();
        Sh("head -c 1M /dev/urandom > data/second");

        Run("sync --force").Succeeds();
        Sh("rm -r remote/.vbackup");
        Run("restore -n app --yes --restore-to out").Succeeds();

        Assert.Equal(Contents("data"), Contents("out"));
    }
}
