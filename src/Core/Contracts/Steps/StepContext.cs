using System.Collections.Concurrent;
using Serilog;
using VBackup.Core.Contracts.Steps;
using VBackup.Core.Files;
using VBackup.Core.Platform;
using VBackup.Core.Platform.FileSystems;
using VBackup.Core.Tools;

namespace VBackup.Core.Contracts;

/// <summary>
/// The services that vbackup provides to a module for one step. A module that cannot go on simply throws.
/// </summary>
public sealed class StepContext : IAsyncDisposable
{
    // The watchdog may read these while the step still adds to them.
    private readonly ConcurrentQueue<string> _warnings = [];
    private readonly ConcurrentQueue<string> _failures = [];
    private readonly Action<string, long, long?> _progress;

    internal StepContext(
        ILogger log, TimeProvider clock, ToolRunner tools, Scratch scratch, Scratch workspace, FileSystemResolver files,
        Action<string, long, long?> progress)
    {
        Log = log;
        Clock = clock;
        Tools = tools;
        Scratch = scratch;
        Workspace = workspace;
        Files = files;
        Downtime = new Downtime(clock);
        _progress = progress;
    }

    public ILogger Log { get; }

    public ToolRunner Tools { get; }

    public Scratch Scratch { get; }

    /// <summary>The source of the current time. A module reads no other clock.</summary>
    public TimeProvider Clock { get; }

    /// <summary>
    /// Temporary space for whole backups. It lies beside the stores, because <c>tmp_dir</c> is often small or in
    /// memory.
    /// </summary>
    internal Scratch Workspace { get; }

    internal FileSystemResolver Files { get; }

    internal bool IsDryRun => Tools.Launcher.IsDryRun;

    /// <summary>
    /// The value of <c>Bare</c> in the requests to modules: whether Docker is turned off for this step's tools.
    /// </summary>
    internal bool IsBare => !Tools.Launcher.HasHelpers;

    /// <summary>
    /// The call that starts vbackup itself, without arguments. Null if this process is another program.
    /// </summary>
    internal ToolCall? OwnProgram { get; init; }

    /// <summary>For a tool that has to watch a server's progress itself.</summary>
    internal TimeSpan StallTimeout { get; init; }

    internal bool OwnsConnections { get; init; }

    internal Downtime Downtime { get; }

    /// <summary>Set while the capture wants a repository module to make a first pass before the stop.</summary>
    internal IFirstPass? FirstPass { get; set; }

    /// <summary>Null if no watchdog follows the step.</summary>
    internal Liveness? Liveness { get; set; } = Liveness.OfCaller;

    /// <summary>Whether a restore has chosen a backup of the step's job, and has yet to read it.</summary>
    internal Func<CancellationToken, Task<bool>> IsAwaitedByRestoreAsync { get; init; } =
        _ => Task.FromResult(false);

    internal IReadOnlyList<string> Warnings => [.. _warnings];

    internal IReadOnlyList<string> Failures => [.. _failures];

    /// <summary>Adds a warning, which turns the outcome "done" into "done with warnings".</summary>
    public void Warn(string message)
    {
        if (!_warnings.Contains(message))
        {
            _warnings.Enqueue(message);
        }
    }

    /// <summary>
    /// Fails the step but lets it go on, for trouble that must not cost a good backup or cut the clean-up short.
    /// </summary>
    public void Fail(string message) => _failures.Enqueue(message);

    /// <summary>
    /// Tells the watchdog that long work is getting on, as a step without progress for <c>stall_timeout</c> fails.
    /// A call of <see cref="Progress"/> counts too, and so does the work of the step's tools.
    /// </summary>
    public void KeepAlive() => Liveness?.AddProgress();

    /// <summary>Shows what the step is doing.</summary>
    public void Progress(string activity, long bytes = 0, long? expectedBytes = null) =>
        _progress(activity, bytes, expectedBytes);

    async ValueTask IAsyncDisposable.DisposeAsync()
    {
        try
        {
            await Files.DisposeAsync();
            await Tools.Launcher.DisposeAsync();
            if (OwnsConnections)
            {
                await Tools.Connections.DisposeAsync();
            }
        }
        finally
        {
            Scratch.Delete();
            Workspace.Delete();
        }
    }

    /// <summary>
    /// Takes over the warnings, failures and downtime from a part of this step that had its own context.
    /// </summary>
    internal void Adopt(StepContext part)
    {
        Array.ForEach(part._warnings.ToArray(), Warn);
        Array.ForEach(part._failures.ToArray(), Fail);
        Downtime.Adopt(part.Downtime);
    }

    /// <summary>Whether pruning has to wait, because a restore is about to read one of the job's backups.</summary>
    internal async Task<bool> PostponesPruningAsync(CancellationToken cancel)
    {
        var isAwaited = await IsAwaitedByRestoreAsync(cancel);
        if (isAwaited)
        {
            Log.Information("nothing is pruned this time, because a restore of the job is waiting");
        }

        return isAwaited;
    }

    /// <summary>Runs a follow-up whose failure fails the step without ending it.</summary>
    internal async Task FollowUpAsync(string action, Func<Task> followUp)
    {
        try
        {
            await followUp();
        }
        catch (Exception error) when (error is not OperationCanceledException)
        {
            Fail($"could not {action}: {error.Message}");
        }
    }
}
