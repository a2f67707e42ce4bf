using System.Collections.Concurrent;

namespace VBackup.Tests.EndToEnd.Support;

/// <summary>A private engine without any network, and a BusyBox image for it.</summary>
public sealed class DockerDaemon : IDisposable
{
    /// <summary>Runs this machine's own programs, once <c>/usr</c> is mounted.</summary>
    public const string SkeletonImage = "skeleton";

    private static readonly ConcurrentDictionary<string, ConcurrentBag<(string Engine, string Name)>> Started = [];

    // Short, because socket paths are.
    private readonly string _root = Directory.CreateDirectory($"/tmp/vbd-{Path.GetRandomFileName()[..6]}").FullName;
    private readonly Func<Child> _startDaemon;
    private readonly Lazy<Result> _tools;
    private Child _daemon;

    public DockerDaemon()
        : this([], [])
    {
    }

    /// <param name="before">A command that runs it.</param>
    internal DockerDaemon(string[] before, string[] flags, bool hasSlimTools = false)
    {
        var script = ToolsImage.Script($"{_root}/tools", $"docker -H {Address}", hasSlimTools);
        _tools = new(() => Child.Run("bash", "-ec", script).Succeeds());
        File.WriteAllText($"{_root}/daemon.json", "{}");
        var proxy = $"http://127.0.0.1:{Lab.FreePort()}";
        _startDaemon = () => new Child(
        [
            .. before,
            "dockerd",
            .. flags,
            "--config-file",
            $"{_root}/daemon.json",
            "--data-root",
            $"{_root}/data",
            "--exec-root",
            $"{_root}/exec",
            "--pidfile",
            $"{_root}/pid",
            "-H", Address, "--iptables=false", "--ip6tables=false", "--bridge=none", "--ip-forward=false", "--ip-masq=false",
            ],

            // So that an attempt to pull an image ends on this machine.
            environment: new Dictionary<string, string> { ["HTTP_PROXY"] = proxy, ["HTTPS_PROXY"] = proxy, ["NO_PROXY"] = "none.invalid" });
        StartAgain();
        Child.Run("bash", "-ec", $"""
            mkdir -p {_root}/image/bin && cd {_root}/image && cp $(command -v busybox) bin/
            ldd bin/busybox 2> /dev/null | grep -o '/[^ ]*' | xargs -r cp --parents -t .
            for tool in sh sleep mkdir chown chmod ln; do ln -s busybox bin/$tool; done
            tar -c . | docker -H {Address} import - box
            mkdir -p {_root}/skeleton/tmp && cd {_root}/skeleton && for name in bin sbin lib lib64; do ln -s usr/$name $name; done
            tar -c . | docker -H {Address} import - {SkeletonImage}
            """).Succeeds();
    }

    public string Address => $"unix://{_root}/docker.sock";

    private static string ThisTest => TestContext.Current.Test?.UniqueID ?? "";

    public static string Unique(string name) => $"{name}-{Guid.NewGuid().ToString()[..8]}";

    /// <summary>vbackup inspects every container of an engine, so those of earlier tests would slow down all later ones.</summary>
    public static void RemoveContainersOfThisTest()
    {
        foreach (var engine in (Started.TryRemove(ThisTest, out var own) ? own : []).GroupBy(one => one.Engine, one => one.Name))
        {
            Child.Run(["docker", "-H", engine.Key, "rm", "-f", .. engine]);
        }
    }

    /// <summary>Makes sure that the engine has the <see cref="ToolsImage"/>.</summary>
    public DockerDaemon WithTools()
    {
        _ = _tools.Value;
        return this;
    }

    public void Stop() => _daemon.Dispose();

    /// <summary>Starts the engine on its data, and waits until it answers.</summary>
    public void StartAgain()
    {
        _daemon = _startDaemon();
        Eventually.Holds(() => _daemon.HasExited || Child.Run("docker", "-H", Address, "version").ExitCode == 0, () => _daemon.Errors);
        Assert.False(_daemon.HasExited, _daemon.Errors);
    }

    public void Signal(string name) => _daemon.Signal(name);

    public string Docker(params string[] arguments) => Child.Run(["docker", "-H", Address, .. arguments]).Succeeds().Output.Trim();

    /// <summary>Starts a container that runs a script and then idles until it is stopped.</summary>
    public string Start(string name, string script = ":", params string[] options)
    {
        name = Unique(name);
        Started.GetOrAdd(ThisTest, _ => []).Add((Address, name));
        Docker(
            [
                "run",
                "-d",
                "--name",
                name,
                "--network",
                "none",
                .. options,
                "box",
                "sh",
                "-c",
                $"trap 'exit 0' TERM; {script}; sleep 9999 & wait",
            ]);
        return name;
    }

    public string State(string container) => Docker("inspect", "-f", "{{.State.Status}}", container);

    public string StartedAt(string container) => Docker("inspect", "-f", "{{.State.StartedAt}}", container);

    public string FinishedAt(string container) => Docker("inspect", "-f", "{{.State.FinishedAt}}", container);

    public string MountPoint(string volume) => Docker("volume", "inspect", "-f", "{{.Mountpoint}}", volume);

    public void Dispose()
    {
        Child.Run("bash", "-c", $"docker -H {Address} ps -aq | xargs -r docker -H {Address} rm -f");
        _daemon.Dispose();
        Child.Run("bash", "-c", $"findmnt -rno TARGET | grep '^{_root}/' | sort -r | xargs -r umount; rm -rf --one-file-system {_root}");
    }
}
