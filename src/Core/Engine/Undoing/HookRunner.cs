using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Containers;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Platform.Tools;
using VBackup.Core.State.Undo;
using VBackup.Core.State.Undo.Entries;
using VBackup.Core.Tools;

namespace VBackup.Core.Engine.Undoing;

/// <summary>
/// Runs the user's commands around a step: those for the host outermost, and those for containers within them.
/// The after hooks are an entry of the undo log, so they run however the step ends.
/// </summary>
internal sealed class HookRunner(IContainerEngine engine, UndoLog undoLog, AfterHooks entry, StepContext step)
{
    private const string RecoveryVariable = "VBACKUP_RECOVERING";

    /// <summary>The state folder in <c>save_dir</c>. A recovery names it to the hooks that it runs.</summary>
    public string? StateDirectory { get; init; }

    /// <summary>For a dry run: a step's actions with its hooks around them.</summary>
    public static IEnumerable<string> Describe(Setup setup, IEnumerable<string> actions) =>
    [
        .. setup.Before.Select(script => $"before hook: {script}"),
        .. setup.ExecBefore.Select(hook => $"before hook in {hook.Container}: {hook.Command}"),
        .. actions,
        .. setup.ExecAfter.Select(hook => $"after hook in {hook.Container}: {hook.Command}"),
        .. setup.After.Select(script => $"after hook: {script}"),
    ];

    /// <summary>Whether this process was started by a hook that a recovery of the same <c>save_dir</c> runs.</summary>
    public static bool IsCalledByRecovery(Settings settings) =>
        Environment.GetEnvironmentVariable(RecoveryVariable) == settings.StateDirectory;

    public static List<HookCommand> AfterHooksOf(Setup setup) =>
        [.. InContainers("exec_after", setup.ExecAfter, setup), .. OnHost("after", setup.After, setup)];

    /// <summary>
    /// Records the after hooks, and then runs the before hooks. The first hook that fails ends the step.
    /// </summary>
    public async Task RunBeforeHooksAsync(Setup setup, CancellationToken cancel)
    {
        // If the entry cannot be written, no hook has run yet, and so there is nothing for the after hooks to undo.
        Update(entry);
        foreach (var hook in OnHost("before", setup.Before, setup)
            .Concat(InContainers("exec_before", setup.ExecBefore, setup)))
        {
            var mark = Guid.NewGuid().ToString();
            Update(entry with { RunningMark = mark });
            await RunAsync(hook, await OpenShellsAsync(hook, cancel), mark, cancel);

            // A daemon that the hook has left behind is meant to stay, so a recovery must not find it by the mark.
            Update(entry);
        }
    }

    /// <summary>A hook that fails is reported and not repeated. The other hooks still run.</summary>
    /// <returns>How many hooks succeeded.</returns>
    public async Task<int> RunAfterHooksAsync()
    {
        if (undoLog.IsAbandoned && !await PrepareRecoveryAsync())
        {
            return 0;
        }

        var succeeded = 0;
        var postponed = new List<HookCommand>();
        var waiting = new Queue<HookCommand>(entry.Pending);
        while (waiting.TryPeek(out var hook))
        {
            var mark = Guid.NewGuid().ToString();
            await RecordProgressAsync(mark);
            await step.FollowUpAsync("clean up", async () =>
            {
                await RunAsync(hook, await OpenShellsOrPostponeAsync(hook, postponed), mark, CancellationToken.None);
                succeeded++;
            });
            waiting.Dequeue();
        }

        await RecordProgressAsync(runningMark: null);
        return succeeded;

        Task RecordProgressAsync(string? runningMark) => step.FollowUpAsync(
            "update the undo log",
            () => undoLog.Writer.WriteAsync(
                () => Update(entry with { Pending = [.. postponed, .. waiting], RunningMark = runningMark })));
    }

    private static IEnumerable<HookCommand> OnHost(string key, IEnumerable<string> scripts, Setup setup) =>
        scripts.Select(script => new HookCommand(key, script, setup.Timeout));

    private static IEnumerable<HookCommand> InContainers(string key, IEnumerable<ExecHook> hooks, Setup setup) =>
        hooks.Select(hook =>
            new HookCommand(key, hook.Command, hook.Timeout ?? setup.Timeout, hook.Container, hook.RunAs));

    /// <returns>Whether the hooks of a killed step may be run.</returns>
    private async Task<bool> PrepareRecoveryAsync()
    {
        if (!undoLog.IsWritableOnlyByThisUser(entry))
        {
            step.Fail(
                $"the after hooks in {undoLog.FileOf(entry)} were not run, "
                + "because another user can write to that file. "
                + "Run `vbackup recover` as its owner, or run them yourself and delete the file");
            return false;
        }

        // A before hook that went on could put the app into maintenance after the after hook has taken it out.
        if (entry.RunningMark is { } mark)
        {
            await OrphanedTools.EndAsync(mark);
        }

        return true;
    }

    /// <summary>
    /// A hook stays in the undo log if its container is down for now, as when Docker is not up yet after a power cut.
    /// </summary>
    private async Task<IReadOnlyList<ContainerShell>> OpenShellsOrPostponeAsync(
        HookCommand hook, List<HookCommand> postponed)
    {
        try
        {
            return await OpenShellsAsync(hook, CancellationToken.None);
        }
        catch (BackupException error) when (undoLog.IsAbandoned || undoLog.Read<StoppedContainers>().Count > 0)
        {
            if (await IsGoneAsync(hook.Container!))
            {
                throw new BackupException(
                    $"{hook} was not run, because the container {hook.Container} no longer exists.", error);
            }

            postponed.Add(hook);
            throw new BackupException(
                $"{hook} has yet to run: {error.Message} `vbackup recover` tries again. "
                + $"To give up, delete {undoLog.FileOf(entry)}.",
                error);
        }
    }

    private async Task<bool> IsGoneAsync(string container)
    {
        try
        {
            return await engine.SelectAsync(container, CancellationToken.None) is [];
        }
        catch (BackupException)
        {
            return false;
        }
    }

    /// <summary>Empty for a hook that runs on the host.</summary>
    private async Task<IReadOnlyList<ContainerShell>> OpenShellsAsync(HookCommand hook, CancellationToken cancel) =>
        hook.Container is null
            ? []
            : await ContainerShell.OpenAsync(
                engine, hook.Container, $"setup.{hook.Key}", hook.RunAs, hook.Timeout, cancel);

    private async Task RunAsync(
        HookCommand hook, IReadOnlyList<ContainerShell> shells, string mark, CancellationToken cancel)
    {
        step.Progress("running hooks");
        IEnumerable<ToolCall> calls = hook.Container is null
            ? [ToolCall.Shell($"{hook}", hook.Command, entry.WorkingDirectory, hook.Timeout)]
            : shells.Select(shell => shell.Call($"{hook}", hook.Command));
        var recovered = undoLog.IsAbandoned ? StateDirectory : null;
        foreach (var call in calls)
        {
            await step.Tools.RunAsync(
                call.WithEnvironment((OrphanedTools.Variable, mark), (RecoveryVariable, recovered)), cancel);
        }
    }

    private void Update(AfterHooks hooks)
    {
        if (hooks.Pending.Count > 0)
        {
            undoLog.Record(hooks);
        }
        else
        {
            undoLog.Remove(hooks);
        }
    }
}
