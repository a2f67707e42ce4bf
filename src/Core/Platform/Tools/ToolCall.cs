using VBackup.Core.Platform.Tools;

namespace VBackup.Core.Tools;

/// <summary>Writes to, or reads from, one end of a pipeline stage.</summary>
public delegate Task Pump(Stream data, CancellationToken cancel);

/// <summary>
/// One run of an outside program. Arguments show in the process list, so a secret must never be among them.
/// </summary>
public sealed record ToolCall(Tool Tool, IReadOnlyList<string> Arguments)
{
    /// <summary>The name by which messages call the tool.</summary>
    public string Name { get; init; } = Path.GetFileName(Tool.Program);

    /// <summary>The programs that the tool starts in turn.</summary>
    public IReadOnlyList<Tool> AlsoNeeds { get; init; } = [];

    public IReadOnlyList<Mount> Mounts { get; init; } = [];

    /// <summary>Whether the tool needs a network. A helper container has none otherwise.</summary>
    public bool UsesNetwork { get; init; }

    /// <summary>
    /// Variables to set, or with null to remove. The default keeps messages in the language that we parse.
    /// </summary>
    public IReadOnlyList<(string Name, string? Value)> Environment { get; init; } =
        [("LC_ALL", "C.UTF-8"), ("LANGUAGE", null)];

    /// <summary>The directory to run in, which has to be among the mounts or in the scratch folder.</summary>
    public string? WorkingDirectory { get; init; }

    public TimeSpan TimeLimit { get; init; } = Timeout.InfiniteTimeSpan;

    public IReadOnlyList<int> GoodExitCodes { get; init; } = [0];

    /// <summary>Feeds standard input, which is otherwise empty.</summary>
    public Pump? Input { get; init; }

    /// <summary>
    /// Takes standard output as data, and must read all of it. If this is null, the output is logged as text.
    /// </summary>
    public Pump? Output { get; init; }

    /// <summary>
    /// Sees each line of text output. A line for which the function returns true is data, and is not logged.
    /// </summary>
    public Func<string, bool>? TakeLine { get; init; }

    /// <summary>Sees each line of standard error, of which the result keeps only the last few.</summary>
    public Action<string>? OnMessage { get; init; }

    /// <summary>
    /// Rewords a line of standard error, or drops the line by returning null. Runs after <see cref="OnMessage"/>.
    /// </summary>
    public Func<string, string?>? Reword { get; init; }

    /// <summary>Whether to run with umask 077, for a tool that has no option for the mode of what it creates.</summary>
    internal bool CreatesPrivateFiles { get; init; }

    /// <summary>
    /// Whether the tool's input waits for its output, byte for byte. Such a tool has its own way to tell the end.
    /// </summary>
    internal bool IsDialogue { get; init; }

    /// <summary>
    /// Whether the tool may wait for hours without a sign of life, while a server does the work. The watchdog then
    /// leaves it alone unless it is blocked on a disk, as it does a tool with a <see cref="TimeLimit"/>.
    /// </summary>
    internal bool MayBeSilent { get; init; }

    /// <summary>
    /// Starts a tool that runs neither on the host nor in a helper, but in a container of the user's.
    /// </summary>
    internal Func<ToolCall, Task<IChildProcess>>? StartElsewhere { get; init; }

    /// <summary>Whether <see cref="Output"/> only collects text in memory, and feeds no other stage.</summary>
    internal bool CollectsOutput { get; init; }

    internal bool IsPipelineStage => Input is not null || (Output is not null && !CollectsOutput);

    public ToolCall WithEnvironment(params (string Name, string? Value)[] variables) =>
        this with { Environment = [.. Environment, .. variables] };

    public ToolCall Reading(params IEnumerable<string> paths) =>
        this with { Mounts = [.. Mounts, .. paths.Select(path => new Mount(path))] };

    public ToolCall Writing(params IEnumerable<string> paths) =>
        this with { Mounts = [.. Mounts, .. paths.Select(path => new Mount(path, Writable: true))] };

    /// <summary>The command as a user would type it.</summary>
    public override string ToString() => string.Join(' ', Arguments.Prepend(Tool.Program).Select(Quote));

    /// <summary>
    /// A command that the user wrote for a shell.
    /// The command gets the user's own environment, and may leave a daemon behind.
    /// </summary>
    internal static ToolCall Shell(string name, string script, string workingDirectory, TimeSpan timeLimit) =>
        new(new Tool("/bin/sh"), ["-c", script])
        {
            Name = name,
            Environment = [(OrphanedTools.Variable, null)],
            WorkingDirectory = workingDirectory,
            TimeLimit = timeLimit,
        };

    private static string Quote(string word) =>
        word.Length > 0 && word.All(c => char.IsAsciiLetterOrDigit(c) || "-_./=:,@+%".Contains(c))
            ? word
            : $"'{word.Replace("'", @"'\''", StringComparison.Ordinal)}'";
}
