using System.Text;
using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Containers;
using VBackup.Core.Model.Sources;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.Tools;
using VBackup.Core.Tools;

namespace VBackup.Core.Engine.Dumping;

/// <summary>Runs a database's clients in its container. The credentials of its environment never leave it.</summary>
/// <param name="shell">Null for the host.</param>
internal sealed class DumpScripts(Host host, Dump dump, ContainerShell? shell, TimeSpan timeLimit)
{
    private const int TailLength = 1024, BufferSize = 256 * 1024;

    // The engine can report success for a program whose output has not all arrived.
    private const string EndMark = "vbackup-end-of-dump";

    /// <summary>Defines <c>first NAME...</c>, which prints the first of these variables that is set, or else its <c>_FILE</c>.</summary>
    private const string First = """
        first() {
          for name; do
            eval "value=\${$name-} file=\${${name}_FILE-}"
            if [ -n "$value" ]; then printf %s "$value"; return; elif [ -n "$file" ]; then cat "$file"; return; fi
          done
        }
        """;

    public static readonly TimeSpan TimeToStart = TimeSpan.FromMinutes(1);

    private static readonly TimeSpan Pause = TimeSpan.FromMilliseconds(500);

    public Container? Container => shell?.Container;

    /// <summary>The host's folders behind the container's data: those mounted at a usual place, or else all it can write to.</summary>
    public IReadOnlyList<string> DataFolders(IReadOnlyList<string> usualPlaces) =>
        [.. DataMounts(usualPlaces).Select(mount => Paths.Real(mount.Value))];

    /// <summary>Whether the container's own table of mounts shows all of its data on this file system.</summary>
    public async Task<bool> IsDataOnAsync(MountPoint disk, IReadOnlyList<string> usualPlaces, StepContext step, CancellationToken cancel)
    {
        var call = Call("the listing of mounts", $"""while IFS= read -r line; do printf '%s\n' "$line"; done < {MountPoint.TableFile}""");
        var mounts = MountPoint.Parse(await ToolRunner.ReadAsync(call, reading => step.Tools.RunAsync(reading, cancel)));
        return DataMounts(usualPlaces).TrueForAll(data =>
            mounts.Exists(mount => mount.Path == data.Key)
            && mounts.Where(mount => Paths.Below(data.Key, mount.Path) is not null)
                .All(mount => (mount.Device, mount.Type, mount.Source) == (disk.Device, disk.Type, disk.Source)));
    }

    /// <summary>The script finds the configured credentials in <c>VBACKUP_USER</c> and <c>VBACKUP_PASSWORD</c>.</summary>
    public ToolCall Call(string what, string script, params string[] arguments) =>
        shell?.Call(what, $"{First}\n{script}", arguments)
        ?? ToolCall.Shell(what, script, host.Settings.BaseDirectory, timeLimit) with
        {
            Arguments = ["-c", script, "sh", .. arguments],
            Environment = [(OrphanedTools.Variable, OrphanedTools.Mark)],
        };

    /// <summary>Waits for a server that is still starting, as it is after another job has held it.</summary>
    /// <param name="signsOfStart">What the client says of such a server.</param>
    public async Task<string> AskAsync(ToolCall call, string[] signsOfStart, StepContext step, CancellationToken cancel)
    {
        var answer = "";
        await WhileStartingAsync(
            async () => answer = await ToolRunner.ReadAsync(call, reading => RunAsync(reading, step, cancel)),
            error => signsOfStart.Any(error.Result.Mentions), TimeToStart, step, cancel);
        return answer;
    }

    public async Task WhileStartingAsync(
        Func<Task> attempt, Func<ToolException, bool> isStarting, TimeSpan limit, StepContext step, CancellationToken cancel)
    {
        for (var since = host.Clock.GetTimestamp(); ; await Task.Delay(Pause, host.Clock, cancel))
        {
            try
            {
                await attempt();
                return;
            }
            catch (ToolException error) when (isStarting(error) && host.Clock.GetElapsedTime(since) < limit)
            {
                step.Progress($"waiting for the server in {Container?.Name}");
            }
        }
    }

    /// <summary>Saves a script's output.</summary>
    /// <param name="ending">What its last lines hold if it is complete, a character for each byte.</param>
    public async Task SaveAsync(ToolCall call, string file, string ending, StepContext step, CancellationToken cancel)
    {
        var arguments = call.Arguments.ToArray();
        arguments[1] = $"(\n{arguments[1]}\n) && printf {EndMark}";
        await RunAsync(call with { Arguments = arguments, Output = WriteAsync }, step, cancel);

        using var saved = File.Open(file, FileMode.Open, FileAccess.ReadWrite);
        var tail = new byte[Math.Min(saved.Length, TailLength)];
        saved.Seek(-tail.Length, SeekOrigin.End);
        await saved.ReadExactlyAsync(tail, cancel);
        var text = Encoding.Latin1.GetString(tail);
        saved.SetLength(
            text == EndMark ? throw new BackupException($"{call.Name} wrote nothing to its standard output.")
            : text.EndsWith(EndMark, StringComparison.Ordinal) && text.Contains(ending, StringComparison.Ordinal)
                ? saved.Length - EndMark.Length
            : throw new BackupException($"{call.Name} reported success, but its output is cut off."));

        async Task WriteAsync(Stream output, CancellationToken token)
        {
            await using var target = Disk.CreatePrivateFile(file);
            var buffer = new byte[BufferSize];
            var room = MemoryFolder.RoomAt(file);
            for (int read; (read = await output.ReadAsync(buffer, token)) > 0;)
            {
                if (target.Position + read > room)
                {
                    throw MemoryFolder.TooLarge(room);
                }

                await target.WriteAsync(buffer.AsMemory(0, read), token);
                step.Progress($"dumping {dump.SourceName}", target.Position);
            }
        }
    }

    /// <summary>Feeds a script some text, and then a file. There is no time limit, which would leave a database half loaded.</summary>
    public Task FeedAsync(ToolCall call, string text, string? file, StepContext step, CancellationToken cancel)
    {
        return RunAsync(call with { Input = WriteAsync, TimeLimit = Timeout.InfiniteTimeSpan }, step, cancel);

        async Task WriteAsync(Stream input, CancellationToken token)
        {
            await input.WriteAsync(Encoding.Latin1.GetBytes(text), token);
            await using var content = file is null ? Stream.Null : File.OpenRead(file);
            await content.CopyToAsync(input, token);
        }
    }

    /// <returns>Pairs of a path in the container and the path behind it on this machine.</returns>
    private List<KeyValuePair<string, string>> DataMounts(IReadOnlyList<string> usualPlaces)
    {
        if (Container is null || !host.Engine.IsLocal)
        {
            return [];
        }

        var usual = Container.WritableHostPaths.Where(mount => usualPlaces.Any(place => Paths.Overlap(place, mount.Key))).ToList();
        return usual.Count > 0 ? usual : [.. Container.WritableHostPaths];
    }

    private async Task RunAsync(ToolCall call, StepContext step, CancellationToken cancel)
    {
        await host.Secrets.ResolveAsync(dump.Secrets, cancel);
        await step.Tools.RunAsync(
            call.WithEnvironment(("VBACKUP_USER", dump.User), ("VBACKUP_PASSWORD", dump.Password?.SingleLine)), cancel);
    }
}
