using System.Text.Json;
using System.Text.Json.Serialization;

namespace VBackup.Tests.EndToEnd.Support;

/// <summary>
/// A test's own installation in a temporary folder: <c>data/</c> to back up, <c>save/</c> for the backups, and the built program.
/// </summary>
public abstract class Sandbox : IDisposable
{
    protected static readonly string Executable = Environment.GetEnvironmentVariable("VBACKUP_PROGRAM")
        ?? Path.Join(AppContext.BaseDirectory, "vbackup");

    private static readonly string QuickKeys = Path.Join(Repository.Root, "tests/EndToEnd/Support/quick-keys");

    private static readonly JsonSerializerOptions AsPeopleWrite =
        new() { WriteIndented = true, DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull };

    private readonly List<string> _mounts = [];

    protected Sandbox()
    {
        Assert.True(Environment.IsPrivilegedProcess, "The end-to-end tests need root, for dockerd and file owners. Run scripts/test.sh.");
        Variables = new()
        {
            ["VBACKUP_CONFIG"] = At("config.json"),
            ["PATH"] = $"{At("bin")}:{QuickKeys}:{Environment.GetEnvironmentVariable("PATH")}",
            ["HOME"] = At("home"),
            ["TZ"] = "UTC",
            ["SSH_AUTH_SOCK"] = "",

            // No test may reach an engine that it did not start.
            ["DOCKER_HOST"] = $"unix://{At("no-docker.sock")}",

            // Thousands of short processes would spend a fifth of their time on optimising, guarding and testing themselves.
            ["DOTNET_TC_CallCounting"] = "0",
            ["DOTNET_EnableDiagnostics"] = "0",
            ["DOTNET_EnableWriteXorExecute"] = "0",
            ["BORG_SELFTEST"] = "disabled",
        };
        Sh("chmod 755 . && mkdir bin home tmp volumes data data/sub && echo one > data/a.txt && echo two > data/sub/b.txt");
        Write("config.json", new { save_dir = "save", tmp_dir = "tmp" });
    }

    protected string Root { get; } = Directory.CreateTempSubdirectory("vbt-").FullName;

    protected Dictionary<string, string> Variables { get; }

    public void Dispose()
    {
        CleanUp();
        DockerDaemon.RemoveContainersOfThisTest();
        _mounts.ForEach(mount => Child.Run("umount", "--lazy", mount));
        Child.Run("rm", "-rf", "--one-file-system", Root);
        GC.SuppressFinalize(this);
    }

    protected static object Frame(string frame, int amount = 1) => new { frame, amount };

    protected static object Backup(string type = "tar-zstd", object config = null, int amount = 1, object check = null) =>
        new { type, config, check, timeframes = new[] { Frame("DAILY", amount) } };

    protected virtual void CleanUp()
    {
    }

    protected string At(string path) => Path.Combine(Root, path);

    protected string Read(string path) => File.ReadAllText(At(path));

    protected bool Exists(string path) => Path.Exists(At(path));

    protected void Write(string path, object content)
    {
        Directory.CreateDirectory(Path.GetDirectoryName(At(path)));
        File.WriteAllText(At(path), content as string ?? JsonSerializer.Serialize(content, AsPeopleWrite));
    }

    /// <summary>Writes a job file. Its source is <c>./data</c> unless the keys name another.</summary>
    protected void Job(string name, object keys)
    {
        var job = JsonSerializer.SerializeToNode(keys, AsPeopleWrite).AsObject();
        job["name"] = name;
        job["source_path"] ??= "./data";
        Write($"volumes/{name}.json", job);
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

    /// <summary>Fills <c>data/many</c> with enough files for the guard against shrinking.</summary>
    protected void MakeManyFiles() => Sh("mkdir -p data/many; for n in {100..219}; do echo $n > data/many/$n; done");

    /// <summary>Puts a script in front of a real tool. <c>$REAL</c> is that tool.</summary>
    protected void StandIn(string tool, string script)
    {
        Write($"bin/{tool}", $"#!/bin/bash\nREAL={Child.Run("sh", "-c", $"command -v {tool}").Output.Trim()}\nROOT={Root}\n{script}\n");
        Sh($"chmod +x bin/{tool}");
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

    /// <summary>One that any user can reach, and that a test may change.</summary>
    protected string CopyOfProgram() =>
        Sh($"[ -d program ] || cp -r '{Path.GetDirectoryName(Executable)}' program; echo $PWD/program/vbackup");

    protected Child Start(string arguments) => new(["bash", "-c", $"exec '{Executable}' {arguments}"], Root, Variables);

    /// <param name="arguments">As typed in a shell.</param>
    protected Result Run(string arguments) => Try($"exec '{Executable}' {arguments}");

    protected Result Try(string script)
    {
        using var child = new Child(["bash", "-e", "-o", "pipefail", "-c", script], Root, Variables);
        return child.Wait();
    }

    protected string Sh(string script) => Try(script).Succeeds().Output.TrimEnd('\n');

    protected string[] Archives(string store) =>
        Exists(store) ? [.. Directory.GetFiles(At(store), "*.tar.*").Select(Path.GetFileName).Order(StringComparer.Ordinal)] : [];

    /// <summary>
    /// Everything that a restore has to bring back, as text: names, types, owners, modes, times, links, contents, attributes.
    /// </summary>
    protected string Tree(string directory) => Sh($"""
        export LC_ALL=C; cd '{directory}'
        (find . -type d -printf '%p d %U:%G %m %T@\0'; find . ! -type d ! -type s -printf '%p %y %U:%G %m %T@ %n %s %l\0') |
            sort -z | tr '\0' '\n' | cat -v
        find . -type f -print0 | sort -z | xargs -0 -r sha256sum | cat -v
        find . ! -type s -print0 | sort -z | xargs -0 getfattr --no-dereference --dump --match=- --encoding=hex | cat -v
        """);

    /// <summary>Names and contents only.</summary>
    protected string Contents(string directory) =>
        Sh($"cd '{directory}' && find . -type f -print0 | LC_ALL=C sort -z | xargs -0 -r sha256sum | cat -v");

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
