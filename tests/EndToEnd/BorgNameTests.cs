using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd;

/// <summary>Paths and names with characters that mean something to borg.</summary>
public sealed class BorgNameTests(Lab lab) : ModuleSandbox(lab)
{
    private static readonly object KeepOne = new { keep = new { secondly = 1 } };

    [Theory]
    [InlineData("app{id-7}", "store {id-7} {now} a::b", "{id-7}[1]*.checkpoint}")]
    [InlineData("app", "store:", "{hostname}")]
    public void Any_store_job_name_and_prefix_is_backed_up_pruned_and_restored(string job, string store, string prefix)
    {
        Write("data/cache/x", "");
        object[] sources = [new { path = "./data", name = "d{a,b}[1]" }];
        string[] exclude = ["/cache"];
        var backup = Backup("borg", Merge(KeepOne, new { prefix, exclude }));
        Job(job, new { source_path = sources, backup_path = At(store), backup });

        Run("backup").Succeeds("done  ");
        Run("backup --force").Succeeds("done  ", "1 pruned");
        var restore = Run($"restore -n '{job}' --yes --restore-to out").Succeeds();

        Assert.Contains($"vbackup_{prefix.Replace("{hostname}", Environment.MachineName)}_", restore.Text);
        Assert.True(Exists($"{store}/config"));
        Sh("rm -r data/cache");
        Assert.Equal(Contents("data"), Contents("out/d{a,b}[1]"));
    }

    [Fact]
    public void A_store_with_braces_is_reached_from_a_helper_container()
    {
        UseDocker();
        Job("app", new { backup_path = At("{id-7}"), backup = Backup("borg", KeepOne) });

        RunWithout("borg", "backup").Succeeds("done  ");
        Run("restore -n app --yes --restore-to out").Succeeds();

        Assert.Equal(Contents("data"), Contents("out"));
    }

    [Fact]
    public void A_server_takes_braces_in_its_program_and_a_colon_at_the_end_of_the_folder()
    {
        Sh("ln -s /usr/bin/borg 'bin/borg{id-7}'");
        DefineSync(new { directory = At("remote:"), remote_borg = At("bin/borg{id-7}"), prefix = "{id-7}" });

        Run("sync").Succeeds("done  ");

        Assert.True(Exists("remote:/config"));
    }

    [Theory]
    [InlineData("directory", "borg/{id-7}", "borg cannot open \"borg/{id-7}\"")]
    [InlineData("directory", "borg/a::b", "borg cannot open \"borg/a::b\"")]
    [InlineData("prefix", "{now}", "with {now} in the prefix")]
    public void What_borg_cannot_work_with_is_a_mistake_in_the_config(string key, string value, string message)
    {
        DefineSync(new Dictionary<string, object> { [key] = value });

        Run("validate").Fails(message);
    }

    private void DefineSync(object keys)
    {
        var config = Merge(KeepOne, new { host = Lab.Ssh.Login(), directory = At("remote") }, keys);
        Job("app", new { sync = new { type = "borg-ssh", config, interval = new { frame = "DAILY" } } });
    }
}
