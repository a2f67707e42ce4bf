using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Faults;

/// <summary>What a check has found in a repository or an rsync copy shows in the listing, and steers a restore.</summary>
public sealed class DamagedRepositoryTests(Lab lab) : ModuleSandbox(lab)
{
    private static readonly object Daily = new { frame = "DAILY" };

    [Theory]
    [InlineData("borg", "verify")]
    [InlineData("restic", "run")]
    [InlineData("borg-ssh", "verify")]
    public void Only_the_snapshot_that_has_lost_data_is_marked_and_passed_over(string type, string check)
    {
        var config = new { encryption_key = Key, keep = new { secondly = 5 } };
        var isCopy = type == "borg-ssh";
        var from = isCopy ? "--from sync" : "";
        var sync = new { type, config = Merge(config, new { host = Lab.Ssh.Login(), directory = At("save/app") }), interval = Daily };
        Job("app", isCopy ? new { sync } : new { backup = Backup(type, config) });
        Run("run").Succeeds();
        var first = Contents("data");
        Sh("head -c 500000 /dev/urandom > data/random; sleep 1");
        Run("run --force").Succeeds();
        Sh("cp -a save/app intact");
        Overwrite("save/app/data");
        if (check == "run")
        {
            Job("app", new { backup = Merge(Backup(type, config), new { drill = Daily }) });
        }

        Run(check).Fails("are marked as damaged");

        Assert.Equal(["damaged", null], Flaws(from));
        Run("restore -n app --yes").Succeeds("but is damaged");
        Assert.Equal(first, Contents("data"));

        Sh("rm -r save/app");
        Run($"backups {from}").Fails("is gone or empty");

        Sh("mv intact save/app");
        Run("verify").Succeeds();
        Assert.Equal([null, null], Flaws(from));
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void An_rsync_copy_that_was_found_damaged_is_marked_and_not_restored_unless_it_is_named(bool hasStore)
    {
        Sh("head -c 500000 /dev/urandom > data/random");
        var config = new { host = Lab.Ssh.Login(), path_prefix = At("remote"), dirname = "app" };
        Job("app", new { backup = hasStore ? Backup() : null, sync = new { type = "rsync-ssh", config, interval = Daily } });
        Run("run").Succeeds();
        Sh("cp -a remote intact");
        Overwrite("remote");
        Run("verify --from sync").Fails("damaged");

        Assert.Equal(["damaged"], Flaws("--from sync"));
        Run("restore -n app --yes --from sync").Fails("is damaged", "name it with --backup");

        Sh("rm -r remote; mv intact remote");
        Run("verify --from sync").Succeeds();
        Assert.Equal([null], Flaws("--from sync"));
    }

    private IEnumerable<string> Flaws(string from) =>
        Run($"backups --json {from}").Succeeds().Json["backups"].AsArray().Select(point => (string)point["flaw"]);
}
