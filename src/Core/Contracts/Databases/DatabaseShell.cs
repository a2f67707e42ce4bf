using System.Text;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.Tools;
using VBackup.Core.Tools;

namespace VBackup.Core.Contracts.Databases;

/// <summary>
/// Runs a database's clients for one step, in the database's container or else on the host.
/// Credentials in the container's environment never leave the container.
/// </summary>
public sealed class DatabaseShell
{
    internal static readonly TimeSpan TimeToStart = TimeSpan.FromMinutes(1);

    private const int TailLength = 1024;
    private const int BufferSize = 256 * 1024;

    // The container engine can report success for a program whose output has not all arrived.
    private const string EndMark = "vbackup-end-of-dump";

    private const string FirstFunction = """
        first() {
          for name; do
            eval "value=\${$name-} file=\${${name}_FILE:-\${FILE__$name-}}"
            if [ -n "$value" ]; then printf %s "$value"; return; elif [ -n "$file" ]; then cat "$file"; return; fi
          done
        }
        """;

    private static readonly TimeSpan RetryDelay = TimeSpan.FromMilliseconds(500);

    private readonly DatabaseSite _site;
    private readonly DatabaseServerOptions? _login;
    private readonly TimeProvider _clock;

    internal DatabaseShell(DatabaseSite site, DatabaseOptions options, TimeProvider clock, StepContext step)
    {
        _site = site;
        _login = options as DatabaseServerOptions;
        _clock = clock;
        Step = step;
    }

    public StepContext Step { get; }

    /// <summary>The container's name, or "the host", for messages.</summary>
    public string Place => _site.Place;

    /// <summary>The type under which the module is registered.</summary>
    public string Type => _site.Type;

    /// <summary>
    /// Makes the call of a shell script, for the other methods to run. The script finds the configured login in
    /// <c>VBACKUP_USER</c> and <c>VBACKUP_PASSWORD</c>. In a container it can also use <c>first NAME...</c>,
    /// which prints the first of these variables that is set, or else the file that <c>NAME_FILE</c> or
    /// <c>FILE__NAME</c> names.
    /// </summary>
    /// <param name="name">What messages call the script.</param>
    public ToolCall Script(string name, string script, params string[] arguments)
    {
        if (_site.Container is { } container)
        {
            return container.Call(name, $"{FirstFunction}\n{script}", arguments);
        }

        return ToolCall.Shell(name, script, _site.BaseDirectory, _site.TimeLimit) with
        {
            Arguments = ["-c", script, "sh", .. arguments],
            Environment = [(OrphanedTools.Variable, OrphanedTools.Mark)],
        };
    }

    /// <summary>Returns a script's output. It waits for a server that is still starting.</summary>
    /// <param name="signsOfStart">What the client's error messages say about a server that is still starting.</param>
    public async Task<string> AskAsync(ToolCall script, IReadOnlyList<string> signsOfStart, CancellationToken cancel)
    {
        var answer = "";
        await RetryWhileStartingAsync(
            AskOnceAsync, error => signsOfStart.Any(error.Result.Mentions), TimeToStart, cancel);
        return answer;

        async Task AskOnceAsync() => answer = await ToolRunner.ReadAsync(script, reading => RunAsync(reading, cancel));
    }

    /// <summary>Saves a script's output in a file, and throws if the output is empty or cut off.</summary>
    /// <param name="ending">Text that the last lines of a complete output hold, with a character for each byte.</param>
    public async Task SaveAsync(ToolCall script, string file, string ending, CancellationToken cancel)
    {
        var arguments = script.Arguments.ToArray();
        arguments[1] = $"(\n{arguments[1]}\n) && printf {EndMark}";
        await RunAsync(
            script with { Arguments = arguments, Output = (output, token) => WriteAsync(output, file, token) }, cancel);

        using var saved = File.Open(file, FileMode.Open, FileAccess.ReadWrite);
        var tail = new byte[Math.Min(saved.Length, TailLength)];
        saved.Seek(-tail.Length, SeekOrigin.End);
        await saved.ReadExactlyAsync(tail, cancel);
        var text = Encoding.Latin1.GetString(tail);
        if (text == EndMark)
        {
            throw new BackupException($"{script.Name} wrote nothing to its standard output.");
        }

        if (!text.EndsWith(EndMark, StringComparison.Ordinal) || !text.Contains(ending, StringComparison.Ordinal))
        {
            throw new BackupException($"{script.Name} reported success, but its output is cut off.");
        }

        saved.SetLength(saved.Length - EndMark.Length);
    }

    /// <summary>
    /// Feeds a file to a script. No time limit applies, because one could leave a database half loaded.
    /// </summary>
    public Task FeedFileAsync(ToolCall script, string file, CancellationToken cancel)
    {
        return FeedAsync(script, CopyAsync, cancel);

        async Task CopyAsync(Stream input, CancellationToken token)
        {
            await using var content = File.OpenRead(file);
            await content.CopyToAsync(input, token);
        }
    }

    /// <summary>Feeds text to a script, as a byte for each character. No time limit applies.</summary>
    public Task FeedTextAsync(ToolCall script, string text, CancellationToken cancel) =>
        FeedAsync(script, (input, token) => input.WriteAsync(Encoding.Latin1.GetBytes(text), token).AsTask(), cancel);

    internal Task<ToolResult> FeedAsync(ToolCall script, Pump input, CancellationToken cancel) =>
        RunAsync(script with { Input = input, TimeLimit = Timeout.InfiniteTimeSpan, MayBeSilent = true }, cancel);

    internal async Task RetryWhileStartingAsync(
        Func<Task> attempt, Func<ToolException, bool> isStarting, TimeSpan limit, CancellationToken cancel)
    {
        var started = _clock.GetTimestamp();
        while (true)
        {
            try
            {
                await attempt();
                return;
            }
            catch (ToolException error) when (isStarting(error) && _clock.GetElapsedTime(started) < limit)
            {
                Step.Progress($"waiting for the server in {_site.Container?.Container.Name}");
            }

            await Task.Delay(RetryDelay, _clock, cancel);
        }
    }

    private async Task WriteAsync(Stream output, string file, CancellationToken cancel)
    {
        await using var target = Disk.CreatePrivateFile(file);
        var buffer = new byte[BufferSize];
        var room = MemoryFolder.RoomAt(file);
        while (await output.ReadAsync(buffer, cancel) is var read and > 0)
        {
            if (target.Position + read > room)
            {
                throw MemoryFolder.TooLarge(room);
            }

            await target.WriteAsync(buffer.AsMemory(0, read), cancel);
            Step.Progress($"dumping {_site.DumpName}", target.Position);
        }
    }

    private Task<ToolResult> RunAsync(ToolCall script, CancellationToken cancel) => Step.Tools.RunAsync(
        script.WithEnvironment(("VBACKUP_USER", _login?.User), ("VBACKUP_PASSWORD", _login?.Password?.SingleLine)),
        cancel);
}
