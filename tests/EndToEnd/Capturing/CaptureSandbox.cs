using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Capturing;

/// <summary>A sandbox with a container that works on a folder, and with disks of any file system.</summary>
public abstract class CaptureSandbox : Sandbox
{
    private readonly List<string> _containers = [];

    protected CaptureSandbox(Lab lab)
    {
        Lab = lab;
        Variables["DOCKER_HOST"] = Docker.Address;
    }

    protected Lab Lab { get; }

    protected DockerDaemon Docker => Lab.Docker;

    /// <summary>Files count as settled after two seconds. Only then does a stage's first pass copy them.</summary>
    protected static void LetFilesSettle() => Thread.Sleep(2200);

    /// <summary>Starts a container with this machine's tools, in which the sandbox is at its own path.</summary>
    /// <param name="script">For bash. It has to create the file <c>notes/up</c>.</param>
    /// <param name="folder">Where it can write, beside <c>notes</c>.</param>
    protected string StartApp(string script, string folder = "data")
    {
        Sh("mkdir -p notes");
        var name = DockerDaemon.Unique("app");
        _containers.Add(name);
        Docker.Docker(
            "run", "-d", "--name", name, "--network", "none", "-v", "/usr:/usr:ro", "-v", $"{Root}:{Root}:ro", "-w", Root,
            "-v", $"{At("notes")}:{At("notes")}", "-v", $"{At(folder)}:{At(folder)}",
            "--stop-timeout", "60", DockerDaemon.SkeletonImage, "/usr/bin/bash", "-c", script);
        AwaitApp(name);
        return name;
    }

    /// <summary>One that idles, and runs a script when it is stopped: after a stage's first passes, and before its last.</summary>
    protected string StartIdleApp(string onStop = ":", string folder = "data")
    {
        Write("on-stop.sh", onStop);
        return StartApp("trap 'bash -e on-stop.sh || touch notes/failed; exit 0' TERM; touch notes/up; sleep 9999 & wait", folder);
    }

    protected void AwaitApp(string name)
    {
        Eventually.Holds(() => Exists("notes/up"), () => Child.Run("docker", "-H", Docker.Address, "logs", name).Text);
        File.Delete(At("notes/up"));
    }

    protected void Capturing(string container, string capture = null, string source = "./data", object backup = null, string mode = null) =>
        Job("app", new { source_path = source, backup = backup ?? Backup(), setup = new { containers = container, capture, mode } });

    protected string Restored()
    {
        Sh("rm -rf out");
        Run("restore -n app --yes --restore-to out").Succeeds();
        return Tree("out");
    }

    /// <summary>Makes a tool spoil the live data, and note the container's state, before it does its work.</summary>
    protected void SpoilBefore(string tool, string container, string folder, string when = "*") => StandIn(tool, $"""
        case " $* " in {when}) if [ ! -e "$ROOT/state" ]; then
            docker inspect -f '{"{{.State.Status}}"}' {container} > "$ROOT/state"
            nsenter --mount=/proc/{Environment.ProcessId}/ns/mnt sh -c "echo spoilt > $ROOT/{folder}/a.txt"
        fi ;; esac
        exec "$REAL" "$@"
        """);

    protected void AssertNoCopyIsLeft()
    {
        Assert.False(Exists("notes/failed"));
        Assert.Equal("", Sh("find . -name '.vbackup-capture-*' -o -name copies.json"));
    }

    protected override void CleanUp() => _containers.ForEach(container => Docker.Docker("rm", "-f", container));
}
