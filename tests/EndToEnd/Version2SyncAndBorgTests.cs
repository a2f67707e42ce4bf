using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd;

/// <summary>
/// Repositories and remote copies as 2.x leaves them. As there, borg runs in a container, on <c>/volume</c> and <c>/destination</c>.
/// </summary>
public sealed class Version2SyncAndBorgTests(Lab lab) : ModuleSandbox(lab)
{
    [Theory]
    [InlineData("repokey-blake2", "/volume/cache", "/volume")]
    [InlineData("none", "volume/*/cache", "/volume/app /volume/db")]
    [InlineData("authenticated-blake2", "*/cache", "bare")]
    public void A_borg_job_restores_and_continues_with_its_excludes_in_force(string mode, string exclude, string paths)
    {
        var (named, bare) = (paths.Contains(' '), paths == "bare");
        Sh("mkdir -p data/cache save/app save/.module_data/app/backup; touch data/cache/junk; cp -a data 'other dir'; chown -R 70:70 data");
        var (repository, series) = (bare ? At("save/app") : "/destination", named ? "vbackup_multi" : "vbackup");
        Write("old.sh", $"""
            export BORG_PASSPHRASE=old-key BORG_BASE_DIR={At("save/.module_data/app/backup")}
            borg init -e {mode} {repository}
            borg create --timestamp 2024-03-01T03:00:00 '--exclude={exclude}' {repository}::{series}_2024-03-01T03:00:00 {(bare ? At("data") : paths)}
            """);
        Lab.Docker.WithTools().Docker(
        [
            "run", "--rm", "--network", "none", "-v", $"{Root}:{Root}", "-v", $"{At("save/app")}:/destination",
            .. named ? ["-v", $"{At("data")}:/volume/app", "-v", $"{At("other dir")}:/volume/db"] : new[] { "-v", $"{At("data")}:/volume" },
            ToolsImage.Name, "sh", "-e", At("old.sh"),
        ]);
        Job("app", new
        {
            source_path = named ? NamedSources : null,
            backup = Backup("borg", new
            {
                encryption_key = mode[0] == 'r' ? "old-key" : null,
                authentication_key = mode[0] == 'a' ? "old-key" : null,
                prefix = named ? "multi" : null,
                exclude = new[] { exclude },
                keep = new { daily = 1 },
            }),
        });
        var (original, flag) = (Tree("data"), bare ? "--bare" : "");

        Sh("rm -r data/sub");
        Run($"restore -n app --yes {flag}").Succeeds($"{series}_2024-03-01T03:00:00");
        Assert.Equal(original, Tree("data"));

        Run($"backup {flag}").Succeeds("done  ", "1 pruned");
        Run($"backup --force {flag}").Succeeds("done  ");
        Run("restore -n app --yes --restore-to out").Succeeds();
        Assert.Equal("", Sh("find out -name cache"));
        Assert.Equal("one\n", Read(named ? "out/db/a.txt" : "out/a.txt"));
    }

    [Fact]
    public void A_remote_repository_is_carried_on_under_the_old_names_and_by_any_spelling_of_the_home_folder()
    {
        var (folder, login) = (DockerDaemon.Unique("repository"), Lab.Ssh.Login(SshServer.User));
        login.Remove("ssh_key");
        login["password"] = SshServer.Password;
        Define($"~/{folder}");
        Run("sync").Succeeds();
        Sh("rm save/.module_data/app/state.json; sleep 1");

        Define(folder);
        Run("sync --force").Succeeds("done  ", "1 pruned");

        Assert.True(File.Exists($"{Lab.Ssh.Home}/{folder}/config"));

        void Define(string remote_directory) => Job("app", new
        {
            sync = new
            {
                type = "borg",
                config = new { type = "borg", remote_directory, host = login, keep = new { secondly = 1 } },
                interval = new { frame = "DAILY" },
            },
        });
    }

    [Fact]
    public void Of_a_store_that_ssh_gpg_sent_only_the_jobs_own_archives_are_adopted_although_the_key_opens_more()
    {
        string[] others = ["2020-01-01_00-00-00_DAILY_app_db_backup.tar.7z.gpg", "taxes.gpg"];
        Sh($"""
            mkdir remote; cd remote; gpg -q --homedir ../home --batch --no-autostart --s2k-count 65536 --passphrase old-key -c -o {others[0]} ../data/a.txt
            cp {others[0]} {others[1]}; cp {others[0]} 2020-01-01_00-00-00_DAILY_app_backup.tar.7z.gpg
            """);
        Write("save/.module_data/app/savedata.json", new { lastsync = new { DAILY = new { timestamp = 1_700_000_000, date = "" } } });
        var config = new { encryption_key = "old-key", remote_path = At("remote"), host = Lab.Ssh.Login() };
        Job("app", new { backup = Backup(), sync = new { type = "ssh-gpg", config, interval = new { frame = "DAILY" } } });

        Run("run").Succeeds("1 deleted");

        Assert.All(others, name => Assert.True(Exists($"remote/{name}")));
    }

    [Fact]
    public void The_files_of_ssh_gpg_restore_are_not_sent_again_and_are_the_only_ones_deleted()
    {
        Sh("""
            rm -r data/sub; head -c 3M /dev/urandom > data/old.vma; echo first > data/swapped; sleep 1; mkdir remote; echo note > remote/note.txt
            encrypt() { gpg -q --homedir home --batch --no-autostart --s2k-count 65536 --passphrase "$1" -c -o "$3" "$2"; }
            for name in a.txt old.vma swapped; do encrypt old-key data/$name remote/$name.gpg; done; encrypt other-key data/a.txt remote/foreign.gpg
            """);
        Write("save/.module_data/app/savedata.json", new { lastsync = new { DAILY = new { timestamp = 1_700_000_000, date = "" } } });
        Define("old-key");
        var untouched = Sh("sha256sum remote/a.txt.gpg");

        Run("restore -n app --yes --restore-to out").Succeeds("has no index", "were left out: foreign.gpg");
        Assert.Equal(Contents("data"), Contents("out"));
        Assert.Equal("640", Sh("stat -c %a out/a.txt"));

        Sh("mv data/old.vma data/new.vma; echo again > data/swapped; touch -d 2020-01-01 data/swapped");
        Run("sync").Succeeds("done  ", "1 deleted");
        Run("restore -n app --yes --restore-to again").Succeeds();
        Assert.Equal(Contents("data"), Contents("again"));
        Assert.Equal("a.txt.gpg foreign.gpg new.vma.gpg note.txt swapped.gpg", Sh("echo $(ls remote)"));
        Assert.Equal((untouched, "604"), (Sh("sha256sum remote/a.txt.gpg"), Sh("stat -c %a remote/new.vma.gpg")));

        Define("new-key");
        Run("restore -n app --yes").Fails("the encryption_key is wrong");
        Run("sync --force").Fails("If you changed the key");
        Run("sync --force --accept-changes").Succeeds();
        Run("verify").Succeeds("3 files");

        void Define(string encryption_key) => Job("app", new
        {
            sync = new
            {
                type = "ssh-gpg",
                config = new
                {
                    encryption_key,
                    remote_path = At("remote"),
                    host = Lab.Ssh.Login(),
                    remote_chmod = "u=rw,g=,o=r",
                    local_chmod = "0640",
                },
                interval = new { frame = "DAILY" },
            },
        });
    }
}
