using System.Net;
using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Faults;

/// <summary>Stock restic has to be able to use the copy of a store, whatever has become of the last sync.</summary>
public sealed class ResticMirrorTests(Lab lab) : ModuleSandbox(lab)
{
    private static readonly string[] StockRestics = ["/usr/bin/restic", CondaTools.PathOf("restic")];

    [Theory]
    [InlineData("sftp")]
    [InlineData("rsync-ssh")]
    public void The_copy_is_a_valid_repository_wherever_the_link_drops_also_after_a_prune(string type)
    {
        var limit = long.MaxValue;
        using var relay = new Relay(new IPEndPoint(IPAddress.Loopback, Lab.Ssh.Port), _ => limit);
        Define(Destinations.Sync(type, Lab.Ssh.Login(port: relay.Port), At("remote/app")));
        Sh("head -c 300k /dev/urandom > data/gone");
        Run("run").Succeeds();
        var before = Sh("ls remote/app/snapshots");
        Sh("rm data/gone; head -c 100k /dev/urandom > data/new; sleep 1");
        Run("backup --force").Succeeds("1 pruned");
        var states = new HashSet<string>();

        for (limit = 100_000; Run("sync --force") is { ExitCode: not 0 } cut; limit += 8_000)
        {
            Assert.True(limit < 400_000, cut.Text);
            if (states.Add(Sh("find remote/app -type f -not -path '*/.vbackup/*' | sort")))
            {
                CheckCopy();
            }
        }

        CheckCopy();
        Assert.NotEmpty(states);
        Assert.DoesNotContain(before, Sh("ls remote/app/snapshots"));
        Assert.Equal("", Sh("diff <(cd save/app; find data index -type f | sort) <(cd remote/app; find data index -type f | sort)"));
        Restic(StockRestics[1], "restore latest --target out");
        Assert.Equal(Tree("data"), Tree($"out{At("data")}"));
    }

    [Theory]
    [InlineData("local")]
    [InlineData("rsync-ssh")]
    public void The_copy_gets_no_lock_and_no_name_or_content_of_a_source_file(string type)
    {
        Define(Destinations.Sync(type, Lab.Ssh.Login(), At("remote/app")));
        Write("data/marker-folder/marker-file", "marker-content");
        Run("backup").Succeeds();
        var name = new string('a', 64);
        Write($"save/app/data/aa/{name}-tmp-1", "the start of a pack");
        Write($"save/app/locks/{name}", "");

        Run("sync").Succeeds();

        Assert.Equal("", Sh($"find remote -name '{name}*' -o -name 'marker*'; grep -rl marker remote || true"));
        CheckCopy();
    }

    [Fact]
    public void Rsync_leaves_a_pack_in_the_copy_that_the_store_has_lost()
    {
        Define(Destinations.Sync("rsync-ssh", Lab.Ssh.Login(), At("remote/app")));
        Run("run").Succeeds();
        Sh("rm save/app/data/*/*");

        Run("sync --force").Succeeds();

        CheckCopy();
    }

    [Theory]
    [InlineData("local")]
    [InlineData("rsync-ssh")]
    public void A_large_pack_that_has_rotted_in_the_store_stops_the_sync_and_leaves_the_copy_valid(string type)
    {
        Define(Destinations.Sync(type, Lab.Ssh.Login(), At("remote/app")));
        Run("run").Succeeds();
        Sh("head -c 3M /dev/urandom > data/large; sleep 1");
        Run("backup --force").Succeeds();
        Overwrite("save/app/data");

        Run("sync --force --accept-changes").Fails("is damaged, and was not sent", "The copy keeps the backups that it had");

        CheckCopy();
        Assert.Equal("", Sh("find remote -name '*.partial'"));
    }

    [Fact]
    public void A_new_machine_continues_a_copy_that_restic_has_pruned()
    {
        Define(Destinations.Sync("local", null, At("remote/app")));
        Sh("head -c 300k /dev/urandom > data/gone");
        Run("run").Succeeds();
        Sh("rm data/gone");
        Restic(StockRestics[1], $"backup --tag vbackup:app '{At("data")}'");
        Restic(StockRestics[1], "forget --keep-last 1 --prune --max-unused 0");
        Sh("rm -r save");

        Run("run").Succeeds("continuing the repository");

        CheckCopy();
    }

    private void Define(object sync)
    {
        Write("key", "a key");
        Job("app", new { backup = Backup("restic", new { encryption_key = "a key", keep = new { secondly = 1 } }), sync });
    }

    private void CheckCopy()
    {
        Array.ForEach(StockRestics, restic => Restic(restic, "check --read-data"));
        Assert.NotEqual("", Sh("ls remote/app/snapshots"));
    }

    private void Restic(string program, string command) =>
        Sh($"'{program}' --repo remote/app --password-file key --no-cache {command}");
}
