using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Docker;

/// <summary>A sandbox on the shared engine. Names and labels carry <see cref="Id"/>, so tests do not see each other's.</summary>
public abstract class DockerSandbox : Sandbox
{
    private readonly List<string> _containers = [];

    protected DockerSandbox(Lab lab)
    {
        Engine = lab.Docker;
        Variables["DOCKER_HOST"] = Engine.Address;
    }

    protected DockerDaemon Engine { get; }

    protected string Id { get; } = $"t{Guid.NewGuid().ToString()[..7]}";

    protected static string[] Words(string text) => text.Split(' ');

    protected override void CleanUp() => Child.Run(["docker", "-H", Engine.Address, "rm", "-fv", .. _containers]);

    /// <summary>A BusyBox container that runs a script and then idles.</summary>
    protected string Box(string name, string script = ":", params string[] options)
    {
        var container = Engine.Start(name, $"{script}; : > /ready", options);
        _containers.Add(container);
        Eventually.Holds(() => Try($"docker exec {container} sh -c '[ -e /ready ]'").ExitCode == 0, () => Logs(container));
        return container;
    }

    /// <summary>A container of this machine's own Debian programs.</summary>
    protected string Debian(string name, string script, params string[] options)
    {
        name = DockerDaemon.Unique(name);
        _containers.Add(name);
        Engine.Docker(
        [
            "run", "-d", "--name", name, .. Words("--network none -v /usr:/usr:ro -v /etc/passwd:/etc/passwd:ro --tmpfs /tmp:exec"),
            .. Words("-v /etc/alternatives:/etc/alternatives:ro"), .. options, DockerDaemon.SkeletonImage, "sh", "-ec", script,
        ]);
        return name;
    }

    protected string Logs(string container) => Try($"docker logs {container}").Text;

    protected void Await(string script, string container) =>
        Eventually.Holds(() => Engine.State(container) != "running" || Try(script).ExitCode == 0, () => Logs(container));

    protected string Volume(string name) => Engine.Docker("volume", "create", $"{Id}-{name}");

    /// <summary>Writes a job that has no <c>source_path</c> unless the keys name one.</summary>
    protected void DumpJob(object dumps, object setup = null, object backup = null, object source = null) =>
        Write("volumes/db.json", new { name = "db", source_path = source, dumps, setup, backup = backup ?? Backup(amount: 5) });
}
