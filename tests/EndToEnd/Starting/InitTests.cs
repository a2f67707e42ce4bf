using VBackup.Tests.EndToEnd.Support;
using VBackup.Tests.EndToEnd.Volumes;

namespace VBackup.Tests.EndToEnd.Starting;

public sealed class InitTests(Lab lab) : InitSandbox(lab)
{
    [Fact]
    public void An_ordinary_user_gets_from_nothing_to_a_restore_with_no_engine_and_no_broker()
    {
        Variables["VBACKUP_CONFIG"] = Variables["XDG_CONFIG_HOME"] = Variables["XDG_DATA_HOME"] = "";
        Sh("mv data home/docs");
        RunAsUser("run").Fails("vbackup init");
        var original = Tree("home/docs");

        RunAsUser("init --source ~/docs --name docs").Succeeds("wrote", "home/.config/vbackup/config.json", "`vbackup run`");
        RunAsUser("validate --strict --connect").Succeeds();
        RunAsUser("run").Succeeds("docs  backup  done");
        Sh("rm -r home/docs/sub");
        RunAsUser("restore -n docs --yes").Succeeds();

        Assert.True(Exists("home/.local/share/vbackup/docs/snapshots"));
        Assert.Equal(original, Tree("home/docs"));
    }

    [Theory]
    [InlineData("restic")]
    [InlineData("archive")]
    public void A_job_of_the_home_folder_leaves_out_all_backups_in_it(string store)
    {
        Variables["VBACKUP_CONFIG"] = Variables["XDG_CONFIG_HOME"] = Variables["XDG_DATA_HOME"] = "";
        Sh("mv data home/docs");
        RunAsUser("init --source ~ --backup-to ~/backups").Exits(1, "overlap their own source");

        RunAsUser($"init --source ~/docs --source ~ --store {store}").Succeeds("home leaves out");
        RunAsUser("run").Succeeds();
        RunAsUser("restore -n home --yes --restore-to ~/out").Succeeds();

        Assert.Equal(Tree("home/docs"), Tree("home/out/docs"));
        Assert.False(Exists("home/out/.local/share/vbackup"));
    }

    [Fact]
    public void The_lines_that_it_leaves_as_comments_work_once_they_are_let_in()
    {
        Variables["DOCKER_HOST"] = Lab.Docker.Address;
        Sh("mkdir -p 'my \"files\"/data'; echo x > 'my \"files\"/data/x'");
        Run("init -c new/config.json --source data --source 'my \"files\"/data/' -n all --backup-to usb --every hour")
            .Succeeds("24 hourly", "usb is yet to be made", $"`vbackup run --config {At("new/config.json")}`");
        Sh("""sed -i 's|// "|"|' new/volumes/all.json """);

        Run("validate --strict -c new/config.json").Succeeds();
        Run("run -c new/config.json").Succeeds("HOURLY");
        Run("restore -c new/config.json -n all --yes --restore-to out").Succeeds();

        Assert.True(Exists("usb/all/snapshots"));
        Assert.True(Exists("new-backups/.module_data/all"));
        Assert.Equal(Tree("data") + Tree("my \"files\"/data"), Tree("out/data") + Tree("out/data-2"));
    }

    [Fact]
    public void On_a_terminal_it_asks_again_after_a_mistake()
    {
        using var terminal = new Terminal(Root, Variables, $"'{Executable}' init");

        terminal.Shows("Which folder").Press("./typo", "Enter").Shows("is not a folder").Press("./data", "Enter");
        terminal.Shows("called? [data]").Press("Enter").Shows($"[{At("etc-backups")}]").Press("data/in", "Enter");
        terminal.Shows("overlap their own source").Press("Enter").Shows("Where does a copy go").Press("ftp://x", "Enter");
        terminal.Shows("a place for backups is").Press("usb", "Enter").Shows("A further copy").Press("Enter");
        terminal.Shows("every week").Press("Down", "Down", "Enter").Shows("exit code 0");

        Run("run").Succeeds("done     WEEKLY");
        Assert.True(Exists($"usb/{Host}/data/snapshots"));
        Assert.DoesNotContain("backup_path", Read("etc/volumes/data.json"));
    }
}

public sealed class InitWithDockerTests(Lab lab, TwoEngines engines) : EngineSandbox(lab, engines)
{
    [Fact]
    public void It_offers_what_discover_finds_and_takes_a_volume_by_name()
    {
        Variables["VBACKUP_CONFIG"] = At("etc/config.json");
        var (rows, _) = (Volume("rows", "echo row > table"), Volume("spare", "echo x > x"));
        var container = Near.Start("db", ":", "-v", "rows:/data");
        using var terminal = new Terminal(Root, Variables, "vbackup init");

        terminal.Shows("These have no job yet").Shows(container).Press("Enter").Shows("A further folder").Press("Enter");
        terminal.Shows("Where do").Press("./usb", "Enter").Shows("a copy go").Press("Enter");
        terminal.Shows("every day").Press("Enter").Shows("exit code 0");
        Run("init --source typo").Exits(1, "neither a folder here nor a volume");
        Run("init --source spare").Succeeds("volume spare");

        Run("run").Succeeds($"{container} down", "spare");
        Run($"restore -n {container} --yes --restore-to out").Succeeds();
        Assert.Equal(Tree(rows), Tree("out/rows"));
        Assert.True(Exists($"usb/{container}/snapshots"));
    }
}
