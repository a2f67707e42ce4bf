using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Volumes;

/// <summary>
/// A sandbox without any config, on engines that it leaves empty. <c>$FAR</c> is the second one through SSH, <c>far</c> is Docker's client
/// for it, and <c>vbackup</c> is on the PATH.
/// </summary>
public abstract class EngineSandbox : Sandbox, IClassFixture<TwoEngines>
{
    protected const string Helper = $"--helper-image {ToolsImage.Name}";

    protected EngineSandbox(Lab lab, TwoEngines engines)
    {
        (Near, Far, Ssh) = (engines.Near, engines.Far, lab.Ssh);
        (Variables["DOCKER_HOST"], Variables["VBACKUP_CONFIG"], Variables["XDG_STATE_HOME"]) = (Near.Address, "", "");
        (Variables["FAR"], Variables["TMPDIR"]) = (FarThrough(Ssh.Port), At("tmp"));

        // ssh takes the home folder from passwd, and must not read or write the real one.
        Write("ssh_config", $"IdentityFile {Ssh.KeyFile}\nUserKnownHostsFile {At("known_hosts")}\nGlobalKnownHostsFile /dev/null\n");
        Write("known_hosts", $"[127.0.0.1]:{Ssh.Port} {Ssh.HostKey}\n");
        StandIn("ssh", """exec "$REAL" -F "$ROOT/ssh_config" "$@" """);
        Write("bin/far", $"#!/bin/sh\nexec docker -H {Far.Address} \"$@\"\n");
        Sh($"chmod +x bin/far; ln -s '{Executable}' bin/vbackup");
    }

    protected DockerDaemon Near { get; }

    protected DockerDaemon Far { get; }

    protected SshServer Ssh { get; }

    protected string[] UnfinishedOperations => Exists("home/.local/state/vbackup/errands")
        ? Directory.GetDirectories(At("home/.local/state/vbackup/errands"))
        : [];

    protected string FarThrough(int port) => $"ssh://root@127.0.0.1:{port}{Far.Address["unix://".Length..]}";

    protected override void CleanUp() => Try($"""
        findmnt -rno TARGET,FSROOT | grep '/{Path.GetFileName(Root)}/nas$' | cut -d' ' -f1 | xargs -r umount || :
        for docker in docker far; do
            $docker ps -aq | xargs -r $docker rm -f || :
            $docker volume ls -q | xargs -r $docker volume rm || :
            $docker network prune -f
            $docker images -aq -f label=test | xargs -r $docker rmi -f || :
        done
        """);

    /// <returns>Its folder.</returns>
    protected string Volume(string name, string script = ":", DockerDaemon engine = null)
    {
        var folder = (engine ?? Near).MountPoint((engine ?? Near).Docker("volume", "create", name));
        Sh($"cd {folder}; {script}");
        return folder;
    }

    /// <summary>Mounts <c>nas/</c>, which holds one file, at <c>sub/media</c> in a folder. Both are on one file system.</summary>
    protected void MountNasIn(string folder) =>
        Sh($"mkdir -p nas {folder}/sub/media; echo film > nas/film; mount --bind nas {folder}/sub/media");

    protected void AssertNasIsStillMountedIn(string folder) =>
        Assert.Equal("film\nfilm\nfilm", Sh($"mountpoint -q {folder}/sub/media; ls nas; cat nas/film {folder}/sub/media/film"));

    protected string AwkwardVolume(string name, DockerDaemon engine = null)
    {
        var folder = Volume(name, engine: engine);
        MakeAwkwardTree(folder);
        Sh($"setfattr -n user.root -v kept {folder}; setfacl -d -m u:55:r {folder}");
        return folder;
    }

    /// <summary>All that a volume has on its engine's disk, work folders included.</summary>
    protected string Everything(string folder) => Sh($"cd {folder}/..; find . -maxdepth 2 | LC_ALL=C sort | cat -v") + Tree(folder);

    /// <summary>Makes the host's rsync wait, in each call that has this word, until the file <c>go</c> exists.</summary>
    protected Child StartAndStallInRsync(string word, string arguments)
    {
        StandIn("rsync", $$"""
            if [[ "$*" = *{{word}}* ]]; then touch "$ROOT/reached"; while [ ! -e "$ROOT/go" ] && [ -d "$ROOT" ]; do sleep 0.05; done; fi
            exec "$REAL" "$@"
            """);
        var run = Start(arguments);
        Eventually.Holds(() => Exists("reached") || run.HasExited, () => "rsync was not started");
        Assert.False(run.HasExited, run.Output + run.Errors);
        return run;
    }

    protected void AwaitRecovery() => Eventually.Holds(() => UnfinishedOperations.Length == 0, () => "the guardian has not cleaned up");
}
