using System.Text;
using Serilog;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.Tools;

namespace VBackup.Core.Tools;

/// <summary>
/// The one way to start a program. A pipeline is one call nested in another's <see cref="ToolCall.Input"/> or
/// <see cref="ToolCall.Output"/>, so a pipeline succeeds only if every stage does, and the stage that broke first is
/// the one blamed.
/// </summary>
public sealed class ToolRunner
{
    /// <summary>The log property that marks a command line, which has a verbosity flag of its own.</summary>
    internal const string CommandMark = "ToolCommand";

    /// <summary>The log property that marks a tool's output, which has a verbosity flag of its own.</summary>
    internal const string OutputMark = "ToolOutput";

    private const int KeptMessages = 20;

    // How long a tool that broke its pipe gets to exit and explain, and how long its last words may take to arrive.
    private static readonly TimeSpan TimeForLastWords = TimeSpan.FromSeconds(1);

    private static readonly TimeSpan TimeToExplain = TimeSpan.FromSeconds(5);

    private readonly ILogger _commands;
    private readonly ILogger _output;

    internal ToolRunner(ILogger log, Launcher? launcher = null)
    {
        _commands = log.ForContext(CommandMark, true);
        _output = log.ForContext(OutputMark, true);
        Launcher = launcher ?? new Launcher();
    }

    internal Launcher Launcher { get; }

    /// <summary>The open logins. Only the runner of a step can keep connections.</summary>
    internal Connections Connections { get; init; } =
        new(() => throw new InvalidOperationException("a connection needs a step"));

    internal static string? Find(string program)
    {
        if (program.Contains('/'))
        {
            return Paths.IsExecutable(program) ? program : null;
        }

        return (Environment.GetEnvironmentVariable("PATH") ?? "/usr/bin:/bin")
            .Split(':', StringSplitOptions.RemoveEmptyEntries)
            .Select(directory => Path.GetFullPath(Path.Join(directory, program)))
            .FirstOrDefault(Paths.IsExecutable);
    }

    /// <summary>
    /// Whether <see cref="Mount.ShownAs"/> works for this call. On the host, that takes the right to mount.
    /// </summary>
    public async Task<bool> CanRenameAsync(ToolCall call, CancellationToken cancel) =>
        Launcher.NeedsHelper(call)
        || (MountNamespace.Probe is { } probe
            && (await RunAsync(probe with { GoodExitCodes = [.. Enumerable.Range(0, 256)] }, cancel)).ExitCode == 0);

    /// <summary>Runs a tool and returns its standard output, which is not logged.</summary>
    public static async Task<string> ReadAsync(ToolCall call, Func<ToolCall, Task> run)
    {
        using var output = new MemoryStream();
        await run(call with { Output = (stdout, token) => stdout.CopyToAsync(output, token), CollectsOutput = true });
        return Encoding.UTF8.GetString(output.ToArray());
    }

    public async Task<ToolResult> RunAsync(ToolCall call, CancellationToken cancel)
    {
        cancel.ThrowIfCancellationRequested();
        _commands.Debug("$ {Command:l}", call.ToString());
        using var abort = CancellationTokenSource.CreateLinkedTokenSource(cancel);
        abort.CancelAfter(call.TimeLimit);
        Func<ToolCall, IChildProcess> startOnHost = call.IsPipelineStage ? ChildProcess.Start : CliWrapProcess.Start;
        await using var child = await Launcher.StartAsync(call, startOnHost, cancel);

        var progress = new ToolProgress(child);
        using var probe = Liveness.AddProbe(progress.HasProgressedAsync);
        var mayBeSilent = call.MayBeSilent || call.TimeLimit > TimeSpan.Zero;
        using var silence = Liveness.ExpectSilence(
            () => mayBeSilent && !progress.IsBlocked && !abort.IsCancellationRequested);
        var messages = new Queue<string>();
        var text = Task.WhenAll(
            ReadLinesAsync(child.Errors, call, line => Keep(messages, call, line)),
            call.Output is null
                ? ReadLinesAsync(child.Output, call, line => TakeOutput(call, line, progress))
                : Task.CompletedTask);
        var feeding = Task.Run(() => FeedAsync(child.Input, call.Input, abort.Token), CancellationToken.None);
        var draining = Task.Run(
            () => call.Output?.Invoke(child.Output, abort.Token) ?? Task.CompletedTask, CancellationToken.None);

        try
        {
            await AllOrFirstFailureAsync([feeding, draining, child.Exited], abort.Token);
        }
        catch (Exception error)
        {
            var endedByItself = !abort.IsCancellationRequested && await child.Exited.EndsWithinAsync(TimeForLastWords)
                && child.Exited.IsCompletedSuccessfully;
            var outOfTime = abort.IsCancellationRequested;
            await abort.CancelAsync();
            await child.EndAsync();
            await Task.WhenAll(feeding, draining).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);

            cancel.ThrowIfCancellationRequested();
            if (outOfTime)
            {
                throw new BackupException(
                    $"{call.Name} did not finish within {Words.Duration(call.TimeLimit)} and was ended", error);
            }

            if (!endedByItself || call.GoodExitCodes.Contains(await child.Exited))
            {
                throw;
            }
        }

        var exitCode = await child.Exited;
        Liveness.NoteProgress();
        if (call is { TakeLine: null, OnMessage: null })
        {
            // A daemon that a hook left behind may hold the pipes for ever.
            await text.EndsWithinAsync(TimeForLastWords);
        }
        else
        {
            await ReadToEndAsync(text, child, succeeded: call.GoodExitCodes.Contains(exitCode), cancel);
        }

        lock (messages)
        {
            var result = new ToolResult(exitCode, [.. messages]);
            if (!call.GoodExitCodes.Contains(result.ExitCode))
            {
                throw new ToolException(call, result);
            }

            return result;
        }
    }

    /// <summary>
    /// Waits for all output, as output that is parsed must be complete.
    /// What a failed tool left running, such as ssh, gets only a short time to say why.
    /// </summary>
    private static async Task ReadToEndAsync(Task text, IChildProcess child, bool succeeded, CancellationToken cancel)
    {
        var limit = succeeded ? Timeout.InfiniteTimeSpan : TimeToExplain;
        await text.WaitAsync(limit, cancel).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        if (text.IsCompleted)
        {
            await text;
        }
        else
        {
            await child.EndAsync();
            cancel.ThrowIfCancellationRequested();
        }
    }

    private static async Task FeedAsync(Stream input, Pump? pump, CancellationToken cancel)
    {
        if (pump is not null)
        {
            await pump(input, cancel);
        }

        // The input is closed only after success, because its end tells a tool that the data is complete.
        await input.DisposeAsync();
    }

    private static async Task AllOrFirstFailureAsync(Task[] tasks, CancellationToken cancel)
    {
        await foreach (var finished in Task.WhenEach(tasks).WithCancellation(cancel))
        {
            await finished;
        }
    }

    /// <returns>The line, unless it is data that the caller has taken.</returns>
    private static string? TakeOutput(ToolCall call, string line, ToolProgress progress)
    {
        if (call.TakeLine?.Invoke(line) != true)
        {
            return line;
        }

        progress.Ignore(line);
        return null;
    }

    private static string? Keep(Queue<string> messages, ToolCall call, string line)
    {
        call.OnMessage?.Invoke(line);
        if ((call.Reword is null ? line : call.Reword(line)) is not { } words)
        {
            return null;
        }

        lock (messages)
        {
            messages.Enqueue(words.Trim());
            if (messages.Count > KeptMessages)
            {
                messages.Dequeue();
            }
        }

        return words;
    }

    /// <param name="take">Returns what to log of a line, if anything.</param>
    private async Task ReadLinesAsync(Stream pipe, ToolCall call, Func<string, string?> take)
    {
        using var reader = new StreamReader(pipe);
        while (await reader.ReadLineAsync() is { } line)
        {
            if (!string.IsNullOrWhiteSpace(line) && take(line) is { } logged)
            {
                _output.Debug("{Tool:l}| {Line:l}", Path.GetFileName(call.Tool.Program), logged);
            }
        }
    }
}
