using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Contracts;

public sealed class TarZstdContract(Lab lab) : BackupContract(lab)
{
    internal const string Untar = "tar -x --numeric-owner --acls --xattrs --xattrs-include='*'";

    public override string Type => "tar-zstd";

    protected override (string, string) Tools => ("tar gpg", "tar");

    protected override string StockCommand =>
        $"""gpg -q --batch --no-autostart --passphrase "$KEY" -d ../save/app/*.gpg | zstd -dc | {Untar}""";
}

public sealed class Tar7ZipContract(Lab lab) : BackupContract(lab)
{
    public override string Type => "tar7zip";

    protected override (string, string) Tools => ("7z 7za 7zz", "p7zip-full");

    protected override string StockCommand => $"""echo "$KEY" | 7z x -so ../save/app/*.7z | {TarZstdContract.Untar}""";
}

public sealed class BorgContract(Lab lab) : BackupContract(lab)
{
    public override string Type => "borg";

    protected override (string, string) Tools => ("borg", "borgbackup");

    protected override string StockCommand =>
        """export BORG_PASSPHRASE="$KEY"; borg extract --numeric-ids "../save/app::$(borg list --short ../save/app)"; echo volume""";

    protected override string Pattern(string path) => $"/volume/{path}";

    protected override object Keeping(int count, string job) => new { keep = new { secondly = count }, prefix = job == "app" ? null : "a" };
}

public sealed class ResticContract(Lab lab) : BackupContract(lab)
{
    public override string Type => "restic";

    protected override (string, string) Tools => ("restic", "restic");

    protected override string StockCommand =>
        $"""RESTIC_PASSWORD="$KEY" restic -q -r ../save/app restore latest -t . > /dev/null; echo {At("data")}""";

    protected override object Keeping(int count, string job) => new { keep = new { secondly = count } };

    protected override bool NoticesChanges => false;

    protected override string DamageIsCalled => "ciphertext verification failed";

    [Fact]
    public void A_restore_that_exits_with_0_although_it_ignored_an_error_is_a_failure()
    {
        Define("app");
        Run("backup").Succeeds();
        Sh("echo later > data/later");
        var before = Contents("data");
        StandIn("restic", """case " $* " in *" restore "*) { echo ignoring error for a.txt; seq 100; } >&2;; esac; exec "$REAL" "$@" """);

        Run("restore -n app --yes").Fails("could not restore everything");

        Assert.Equal(before, Contents("data"));
    }

    [Fact]
    public void A_prune_that_failed_is_tried_again_although_there_is_nothing_more_to_forget()
    {
        Define("app");
        Run("backup").Succeeds();
        StandIn("restic", """case " $* " in *"prune "*) echo pack damaged >&2; exit 1;; esac; exec "$REAL" "$@" """);
        Define("app", keys: new { keep = new { secondly = 1 } });
        Run("backup --force").Fails("pack damaged");

        Define("app", keys: new { keep = new { secondly = 9 } });

        Run("backup --force").Fails("pack damaged");
    }
}
