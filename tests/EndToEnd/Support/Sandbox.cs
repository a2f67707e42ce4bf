namespace VBackup.Tests.EndToEnd.Support;

/// <summary>An installation that is run by the built program, as root, with the real tools.</summary>
public abstract class Sandbox : Workspace
{
    protected static readonly string Executable = Environment.GetEnvironmentVariable("VBACKUP_PROGRAM")
        ?? Path.Join(AppContext.BaseDirectory, "vbackup");

    private static readonly string QuickKeys = Path.Join(Repository.Root, "tests/EndToEnd/Support/quick-keys");

    private readonly List<string> _mounts = [];
    private ResidentProgram _resident;

    protected Sandbox()
    {
        Assert.True(Environment.IsPrivilegedProcess, "The end-to-end tests need root, for dockerd and file owners. Run scripts/test.sh.");
        Variables["PATH"] = $"{At("bin")}:{QuickKeys}:{Environment.GetEnvironmentVariable("PATH")}";
        Variables["BORG_SELFTEST"] = "disabled";

        // Thousands of short processes would spend a fifth of their time on optimising and guarding themselves.
        Variables["DOTNET_TC_CallCounting"] = "0";
        Variables["DOTNET_EnableDiagnostics"] = "0";
        Variables["DOTNET_EnableWriteXorExecute"] = "0";
    }

    /// <summary>Whether <see cref="Run"/> starts a new process for every command, as a user does.</summary>
    protected bool NeedsFreshProcesses { get; set; }

    public override void Dispose()
    {
        CleanUp();
        _resident?.Release();
        DockerDaemon.RemoveContainersOfThisTest();
        _mounts.ForEach(mount => Child.Run("umount", "--lazy", mount));
        base.Dispose();
        GC.SuppressFinalize(this);
    }

    protected virtual void CleanUp()
    {
    }

    protected void MountSmallDisk(string folder, string size) => MountDisk(folder, "tmpfs", size);

    protected void MountDisk(string folder, string fileSystem, string size = "300M", string device = "none")
    {
        var image = $"disk-{_mounts.Count}.img";
        Sh($"mkdir -p {folder}; " + (fileSystem == "tmpfs"
            ? $"mount -t tmpfs -o size={size} {device} {folder}"
            : $"truncate -s {size} {image}; mkfs.{fileSystem} -q {image}; mount -o loop {image} {folder}"));
        _mounts.Insert(0, At(folder));
    }

    protected void MountAgain(string folder, string place)
    {
        Sh($"mkdir {place}; mount --bind {folder} {place}");
        _mounts.Insert(0, At(place));
    }

    /// <summary>Makes tar wait, once it is reached, until the file <c>go</c> exists or the sandbox is gone.</summary>
    protected Child StartAndStallInTar(string arguments)
    {
        StandIn("tar", """touch "$ROOT/reached"; while [ ! -e "$ROOT/go" ] && [ -d "$ROOT" ]; do sleep 0.05; done; exec "$REAL" "$@" """);
        var run = Start(arguments);
        Eventually.Holds(() => Exists("reached") || run.HasExited, () => "tar was not started");
        Assert.False(run.HasExited, run.Output + run.Errors);
        return run;
    }

    /// <summary>Makes a copy of the program that any user can reach, and that a test may change.</summary>
    protected string CopyOfProgram() =>
        Sh($"[ -d program ] || cp -r '{Path.GetDirectoryName(Executable)}' program; echo $PWD/program/vbackup");

    protected Child Start(string arguments) => new(["bash", "-c", $"exec '{Executable}' {arguments}"], Root, Variables);

    /// <summary>Hands the command to a <see cref="ResidentProgram"/> where that makes no difference, and else starts the program.</summary>
    protected override Result Run(string arguments)
    {
        // A process looks for setsid only once, so a stand-in for that tool would be missed, or would outlast the test.
        if (NeedsFreshProcesses || Exists("bin/setsid") || !ResidentProgram.CanRun(arguments, Variables))
        {
            return Try($"exec '{Executable}' {arguments}");
        }

        _resident ??= ResidentProgram.Borrow(Executable);
        return _resident.Run(SplitIntoWords(arguments), Root, Variables);
    }

    /// <summary>Adds the extended attributes and the ACLs to the description.</summary>
    protected override string Tree(string directory) => base.Tree(directory) + "\n" + Sh($"""
        export LC_ALL=C; cd '{directory}'
        find . ! -type s -print0 | sort -z | xargs -0 getfattr --no-dereference --dump --match=- --encoding=hex | cat -v
        """);

    /// <summary>Fills a folder with every kind of thing that backup tools lose.</summary>
    protected void MakeAwkwardTree(string directory) => Sh($"""
        mkdir -p '{directory}' && cd '{directory}'
        mkdir -p empty private/deep
        head -c 300000 /dev/urandom > private/deep/random
        echo x > setuid && chown 1234:5678 setuid && chmod 4755 setuid
        echo linked > first && ln first private/second
        ln -s /etc/passwd outside && ln -s ./first inside && chown -h 77:88 inside
        mkfifo fifo && perl -MSocket -e 'socket S, AF_UNIX, SOCK_STREAM, 0; bind S, pack_sockaddr_un "socket" or die'
        truncate -s 20M sparse && echo end >> sparse
        for name in "it's \"quoted\"" $'new\nline' -dash $'latin\xe9' 'back\slash' 'grüße *'; do echo "$name" > "./$name"; done
        setfattr -n user.note -v kept first && setfacl -m u:4321:rw private/deep/random && setfacl -d -m g:99:rx empty
        chown -R 999:998 private && chmod 2750 private && chown 70:71 . && chmod 750 .
        """);
}
