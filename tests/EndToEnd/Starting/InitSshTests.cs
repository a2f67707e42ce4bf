using System.Text.RegularExpressions;
using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Starting;

/// <summary>These change the server's authorized_keys, and so have a server of their own.</summary>
public sealed class InitSshTests(Lab lab, SshServer server) : InitSandbox(lab), IClassFixture<SshServer>
{
    private string Url => $"sftp://{SshServer.User}@127.0.0.1:{server.Port}";

    private string AuthorizedKeys => $"{server.Home}/.ssh/authorized_keys";

    [Fact]
    public void Without_a_login_it_prints_the_line_and_the_same_command_succeeds_once_that_is_added()
    {
        var command = $"init --source data --copy-to {Url}/backups";

        var line = Regex.Match(Run(command).Fails("repeat this command").Errors, "restrict,command=.*").Value;
        Assert.Equal("secrets", Sh("ls -A etc"));

        Sh($"mkdir -p {server.Home}/.ssh; echo '{line}' > {AuthorizedKeys}");
        Assert.DoesNotContain("Logging in", Run(command).Succeeds("trial file").Text);
        Assert.Equal("", Sh($"ls {server.Home}"));
    }

    [Fact]
    public void On_a_terminal_it_asks_to_confirm_the_host_key_and_ssh_asks_for_the_password()
    {
        Sh($"mkdir -p {server.Home}/.ssh; printf '# no line break' > {AuthorizedKeys}; chown -R {SshServer.UserId} {server.Home}");
        var fingerprint = Sh($"echo '{server.HostKey}' | ssh-keygen -lf -").Split(' ')[1];
        var command = $"'{Executable}' init --source data --copy-to {Url}/backups";
        using (var refusing = new Terminal(Root, Variables, command))
        {
            refusing.Shows(fingerprint).Shows("[y/N]").Press("Enter").Shows("exit code 3");
            Assert.False(Exists("etc"));
        }

        using var terminal = new Terminal(Root, Variables, command);
        terminal.Shows("[y/N]").Press("y", "Enter").Shows("@127.0.0.1's password:").Press(SshServer.Password, "Enter").Shows("exit code 0");

        Assert.Matches("^# no line break\nrestrict,command=\"internal-sftp -d .\" ssh-ed25519 .*\n$", Read(AuthorizedKeys));
    }

    [Fact]
    public void On_a_terminal_it_waits_for_the_line_to_be_added_if_it_cannot_log_in()
    {
        KnowHost(server, server.HostKey);
        Sh("echo 'PreferredAuthentications publickey' >> home/.ssh/config");
        using var terminal = new Terminal(Root, Variables, $"'{Executable}' init --source data --copy-to {Url}/backups");

        var line = Regex.Match(terminal.Shows("Enter tries again").Text, "restrict,command=.*").Value;
        Sh($"mkdir -p {server.Home}/.ssh; echo '{line}' > {AuthorizedKeys}");

        terminal.Press("Enter").Shows("exit code 0");
    }

    [Fact]
    public void A_host_key_that_differs_from_known_hosts_is_refused_before_any_login()
    {
        AllowLogin(server);
        KnowHost(server, Read($"{server.KeyFile}.pub"));

        Run($"init --source data --copy-to {Url}/backups").Fails("does not allow", "ssh-keygen -R");

        Assert.False(Exists("etc") || Exists($"{server.Home}/.ssh"));
    }

    [Fact]
    public void A_path_that_exists_only_from_the_root_is_taken_so_and_a_place_that_cannot_be_written_is_refused()
    {
        AllowLogin(server);
        KnowHost(server, server.HostKey);
        Sh($"mkdir nas; printf 'Host nas\\nHostName 127.0.0.1\\nPort {server.Port}\\nUser {SshServer.User}\\n' >> home/.ssh/config");
        Sh($"mkdir {server.Home}/{Root.Split('/')[1]}");

        Run($"init --source data --copy-to sftp://nas/{At("nas")}").Fails("Permission denied");
        Assert.False(Exists("etc/config.json"));

        Sh($"chown {SshServer.UserId} nas");
        Run($"init --source data --copy-to sftp://nas{At("nas/new")}").Succeeds("as known_hosts expects", "Using /");
        Run("run").Succeeds();

        Assert.Equal(Tree("data"), Tree(StockRestore($"{Url}/{At("nas/new")}/{Host}/data", "data")));
        Assert.Single(File.ReadAllLines(AuthorizedKeys));
    }

    [Fact]
    public void Backups_go_straight_to_a_server_and_a_later_job_may_still_have_a_folder()
    {
        AllowLogin(server);
        KnowHost(server, server.HostKey);

        Run($"init --source data --backup-to {Url}/direct").Succeeds();
        Run("init --source data/sub --backup-to usb").Succeeds();
        Run("init --copy-to second").Exits(1, "remote repository");
        Run("validate --strict").Succeeds();
        Run("run").Succeeds();

        Assert.False(Exists("etc-backups/data/config"));
        Assert.Equal(Tree("data"), Tree(StockRestore($"{Url}/direct/{Host}/data", "data")));
        Assert.Equal(Tree("data/sub"), Tree(StockRestore("usb/sub", "data/sub")));
    }

    protected override void CleanUp() => Try($"find {server.Home} -mindepth 1 -delete");
}
