namespace VBackup.Tests.EndToEnd.Support;

/// <summary>A sandbox with what the tests of modules share: sources of each sort, and ways to take the host's tools away.</summary>
public abstract class ModuleSandbox(Lab lab) : Sandbox
{
    protected const string Key = "marker $ecret 'ü\" #1";

    protected static readonly object[] NamedSources = [new { path = "./data", name = "app" }, new { path = "./other dir", name = "db" }];

    protected Lab Lab => lab;

    /// <summary>What a module of that kind may be called, according to the program.</summary>
    protected string[] TypesOf(string kind) =>
    [
        .. Run("modules --json").Succeeds().Json["modules"].AsArray()
            .Where(module => (string)module["kind"] == kind)
            .Select(module => (string)module["type"])
            .Order(),
    ];

    protected void UseDocker(string image = ToolsImage.Name)
    {
        Variables["DOCKER_HOST"] = lab.Docker.WithTools().Address;
        Write("config.json", new { save_dir = "save", tmp_dir = "tmp", helper_image = image });
    }

    /// <summary>A volume whose mount point is an empty folder, while its data lies in <c>data/</c>.</summary>
    protected string BindVolume()
    {
        UseDocker();
        return lab.Docker.Docker(
            "volume", "create", "-o", "type=none", "-o", "o=bind", "-o", $"device={At("data")}", DockerDaemon.Unique("bound"));
    }

    /// <summary>Runs the program on a PATH that has everything but these.</summary>
    protected Result RunWithout(string tools, string arguments) => Try($"""
        [ -d path ] || (mkdir path && ln -s /usr/bin/* path/ && cd path && rm -f {tools})
        PATH="$PWD/path" exec '{Executable}' {arguments}
        """);

    /// <summary>Hands the sandbox to a user without any privilege, and runs the program as that.</summary>
    protected Result RunAsUser(string arguments) => Try($"""
        program={CopyOfProgram()}
        chown -Rh 65534:65534 .; chown 0 tmp; chmod 1777 tmp
        exec setpriv --reuid 65534 --regid 65534 --clear-groups "$program" {arguments}
        """);

    /// <summary>The helper containers that have a mount in this sandbox, or this volume.</summary>
    protected string[] Helpers(string volume = "none") =>
    [
        .. lab.Docker.Docker("ps", "-a", "--no-trunc", "--filter", "label=vbackup.helper", "--format", "{{.Names}} {{.Mounts}}").Split('\n')
            .Where(line => line.Contains(Root, StringComparison.Ordinal) || line.Contains(volume, StringComparison.Ordinal)),
    ];
}
