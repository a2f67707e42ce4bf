using System.Text.Json;
using System.Text.Json.Serialization;

namespace VBackup.Tests;

/// <summary>
/// A test's own installation in a temporary folder: <c>data/</c> to back up, <c>save/</c> for the backups, and a config.
/// Each suite has a subclass that says how a command is run.
/// </summary>
public abstract class Workspace : IDisposable
{
    private static readonly JsonSerializerOptions AsPeopleWrite =
        new() { WriteIndented = true, DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull };

    protected Workspace()
    {
        Variables = new()
        {
            ["VBACKUP_CONFIG"] = At("config.json"),
            ["PATH"] = $"{At("bin")}:{Environment.GetEnvironmentVariable("PATH")}",
            ["TZ"] = "UTC",

            // No test may touch the user's own folders or keys, or reach an engine that it did not start.
            ["HOME"] = At("home"),
            ["XDG_CONFIG_HOME"] = "",
            ["XDG_DATA_HOME"] = "",
            ["XDG_STATE_HOME"] = "",
            ["SSH_AUTH_SOCK"] = "",
            ["DOCKER_HOST"] = $"unix://{At("no-docker.sock")}",
        };
        File.SetUnixFileMode(Root, (UnixFileMode)0b111_101_101);
        Array.ForEach(["bin", "home", "tmp", "volumes"], folder => Directory.CreateDirectory(At(folder)));
        Write("data/a.txt", "one\n");
        Write("data/sub/b.txt", "two\n");
        Write("config.json", new { save_dir = "save", tmp_dir = "tmp" });
    }

    protected string Root { get; } = Directory.CreateTempSubdirectory("vbt-").FullName;

    /// <summary>The environment variables that commands and scripts get on top of those of the test runner.</summary>
    protected Dictionary<string, string> Variables { get; }

    public virtual void Dispose()
    {
        // init and discover put backups beside the config folder, which is the root here.
        Child.Run("rm", "-rf", "--one-file-system", Root, $"{Root}-backups");
        GC.SuppressFinalize(this);
    }

    protected static object Frame(string frame, int amount = 1) => new { frame, amount };

    protected static object Backup(string type = "tar-zstd", object config = null, int amount = 1, object check = null) =>
        new { type, config, check, timeframes = new[] { Frame("DAILY", amount) } };

    protected static Dictionary<string, object> Merge(params object[] sections)
    {
        var keys = new Dictionary<string, object>();
        foreach (var section in sections.Where(section => section is not null))
        {
            var own = section as Dictionary<string, object>
                ?? section.GetType().GetProperties().ToDictionary(key => key.Name, key => key.GetValue(section));
            own.ToList().ForEach(key => keys[key.Key] = key.Value);
        }

        return keys;
    }

    /// <summary>Runs a vbackup command in the installation's folder, and waits for it to end.</summary>
    /// <param name="arguments">As typed in a shell.</param>
    protected abstract Result Run(string arguments);

    /// <summary>Splits arguments into words as a shell does. Only those with quotes or patterns need a real shell.</summary>
    protected string[] SplitIntoWords(string arguments) => arguments.All(c => char.IsLetterOrDigit(c) || " -_./=:,@+%".Contains(c))
        ? arguments.Split(' ', StringSplitOptions.RemoveEmptyEntries)
        : Sh($"printf '%s\\0' {arguments}").Split('\0')[..^1];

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

    /// <summary>Fills <c>data/many</c> with enough files for the guard against shrinking.</summary>
    protected void MakeManyFiles() => Sh("mkdir -p data/many; for n in {100..219}; do echo $n > data/many/$n; done");

    /// <summary>Puts a script in front of a real tool. <c>$REAL</c> is that tool.</summary>
    protected void StandIn(string tool, string script)
    {
        Write($"bin/{tool}", $"#!/bin/bash\nREAL={Child.Run("sh", "-c", $"command -v {tool}").Output.Trim()}\nROOT={Root}\n{script}\n");
        Sh($"chmod +x bin/{tool}");
    }

    protected Result Try(string script)
    {
        using var child = new Child(["bash", "-e", "-o", "pipefail", "-c", script], Root, Variables);
        return child.Wait();
    }

    protected string Sh(string script) => Try(script).Succeeds().Output.TrimEnd('\n');

    protected string[] Archives(string store) =>
        Exists(store) ? [.. Directory.GetFiles(At(store), "*.tar.*").Select(Path.GetFileName).Order(StringComparer.Ordinal)] : [];

    /// <summary>The names and contents of the files in a folder, as text.</summary>
    protected string Contents(string directory) =>
        Sh($"cd '{directory}' && find . -type f -print0 | LC_ALL=C sort -z | xargs -0 -r sha256sum | cat -v");

    /// <summary>The ids of the restore points, newest first.</summary>
    protected string[] Points(string arguments) =>
        [.. Run($"backups --json {arguments}").Succeeds().Json["backups"].AsArray().Select(point => (string)point["id"])];

    /// <summary>Everything in the sandbox, to show that nothing has changed.</summary>
    protected string Everything() => Sh("find . -printf '%p %s %T@\\n' | grep -v '^\\./tmp ' | sort");

    protected void Overwrite(string findArguments) => Sh($"""
        file=$(find {findArguments} -type f -printf '%s %p\n' | sort -n | tail -1 | cut -d' ' -f2-)
        touch -r "$file" stamp
        printf DAMAGE | dd of="$file" bs=1 seek=$(($(stat -c %s "$file") / 2)) conv=notrunc status=none
        touch -r stamp "$file"
        """);

    /// <summary>What a restore has to bring back, as text: names, types, owners, modes, times, links and contents.</summary>
    protected virtual string Tree(string directory) => Sh($"""
        export LC_ALL=C; cd '{directory}'
        (find . -type d -printf '%p d %U:%G %m %T@\0'; find . ! -type d ! -type s -printf '%p %y %U:%G %m %T@ %n %s %l\0') |
            sort -z | tr '\0' '\n' | cat -v
        find . -type f -print0 | sort -z | xargs -0 -r sha256sum | cat -v
        """);

    /// <summary>What a failed backup of the job <c>app</c> must leave as it was: its store, its times and the temporary folder.</summary>
    protected string StoreAndState() =>
        Contents("save/app") + Read("save/.module_data/app/savedata.json") + Sh("ls -A tmp save/app/.vbackup");
}
