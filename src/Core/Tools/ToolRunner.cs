using Serilog;
using VBackup.Core.Files;

namespace VBackup.Core.Tools;

/// <summary>
/// The one way to start a program. A pipeline is one call nested in another's <see cref="ToolCall.Input"/> or
/// <see cref="ToolCall.Output"/>, so it succeeds only if every stage does, and the stage that broke first is the one blamed.
/// </summary>
public sealed class ToolRunner(ILogger log)
{
    /// <summary>Log properties that mark a command line and a tool's output, which have verbosity flags of their own.</summary>
    public const string CommandMark = "ToolCommand", OutputMark = "ToolOutput";

    private const int KeptMessages = 20;

    // How long a tool that broke its pipe gets to exit and explain, and how long its last words may take to arrive.
    private static readonly TimeSpan LastWords = TimeSpan.FromSeconds(1);

    private readonly ILogger _commands = log.ForContext(CommandMark, true);
    private readonly ILogger _output = log.ForContext(OutputMark, true);

    public static string? Find(string program) => program.Contains('/')
        ? Paths.IsExecutable(program) ? program : null
        : (Environment.GetEnvironmentVariable("PATH") ?? "/usr/bin:/bin")
            .Split(':', StringSplitOptions.RemoveEmptyEntries)
            .Select(directory => Path.GetFullPath(Path.Join(directory, program)))
            .FirstOrDefault(Paths.IsExecutable);

    internal static string Require(ToolCall call) => Find(call.Program) ?? throw new BackupException(
        $"{call.Program} was not found. {(call.Package is null ? "Install it" : $"Install the package {call.Package}")}, or check PATH.");

    public async Task<ToolResult> RunAsync(ToolCall call, CancellationToken cancel)
    {
        cancel.ThrowIfCancellationRequested();
        _commands.Debug("$ {Command:l}", call.ToString());
        using var abort = CancellationTokenSource.CreateLinkedTokenSource(cancel);
        abort.CancelAfter(call.TimeLimit);
        using var child = ChildProcess.Start(Require(call), call);

        var messages = new Queue<string>();
        var text = Task.WhenAll(
            ReadLinesAsync(child.Errors, call, line => Keep(messages, call, line)),
            call.Output is null ? ReadLinesAsync(child.Output, call, call.TakeLine) : Task.CompletedTask);
        var feeding = Task.Run(() => FeedAsync(child.Input, call.Input, abort.Token), CancellationToken.None);
        var draining = Task.Run(() => call.Output?.Invoke(child.Output, abort.Token) ?? Task.CompletedTask, CancellationToken.None);

        try
        {
            await AllOrFirstFailureAsync([feeding, draining, child.Exited], abort.Token);
        }
        catch (Exception error)
        {
            var endedByItself = !abort.IsCancellationRequested && await EndsWithinAsync(child.Exited, LastWords);
            var outOfTime = abort.IsCancellationRequested;
            await abort.CancelAsync();
            await child.EndAsync();
            await Task.WhenAll(feeding, draining).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);

            cancel.ThrowIfCancellationRequested();
            if (outOfTime)
            {
                throw new BackupException($"{call.Name} did not finish within {Words.Duration(call.TimeLimit)} and was ended", error);
            }

            if (!endedByItself || call.GoodExitCodes.Contains(child.ExitCode))
            {
                throw;
            }
        }

        // Output that is parsed must be complete. Otherwise a daemon that a hook left behind may hold the pipes for ever.
        await (call.TakeLine is null ? EndsWithinAsync(text, LastWords) : text.WaitAsync(cancel));
        lock (messages)
        {
            var result = new ToolResult(child.ExitCode, [.. messages]);
            return call.GoodExitCodes.Contains(result.ExitCode) ? result : throw new ToolException(call, result);
        }
    }

    private static async Task FeedAsync(Stream input, Pump? pump, CancellationToken cancel)
    {
        await (pump?.Invoke(input, cancel) ?? Task.CompletedTask);

        // Only after success: the end of its input tells a tool that the data is complete.
        await input.DisposeAsync();
    }

    private static async Task AllOrFirstFailureAsync(Task[] tasks, CancellationToken cancel)
    {
        await foreach (var finished in Task.WhenEach(tasks).WithCancellation(cancel))
        {
            await finished;
        }
    }

    private static async Task<bool> EndsWithinAsync(Task task, TimeSpan limit)
    {
        await task.WaitAsync(limit).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        return task.IsCompleted;
    }

    private static bool Keep(Queue<string> messages, ToolCall call, string line)
    {
        call.OnMessage?.Invoke(line);
        lock (messages)
        {
            messages.Enqueue(line.Trim());
            if (messages.Count > KeptMessages)
            {
                messages.Dequeue();
            }
        }

        return false;
    }

    private async Task ReadLinesAsync(Stream pipe, ToolCall call, Func<string, bool>? takeLine)
    {
        using var reader = new StreamReader(pipe);
        while (await reader.ReadLineAsync() is { } line)
        {
            if (!string.IsNullOrWhiteSpace(line) && takeLine?.Invoke(line) != true)
            {
                _output.Debug("{Tool:l}| {Line:l}", Path.GetFileName(call.Program), line);
            }
        }
    }
}
