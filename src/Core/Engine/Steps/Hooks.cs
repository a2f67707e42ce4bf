using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Containers;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Platform.JsonFiles;
using VBackup.Core.Platform.Tools;
using VBackup.Core.State.Undo;
using VBackup.Core.Tools;

namespace VBackup.Core.Engine.Steps;

/// <summary>
/// The user's commands around a step: those for the host outermost, those for containers within them.
/// The after hooks are kept in a journal until they have run, so that a recovery can run them after a kill.
/// </summary>
internal sealed class Hooks
{
    private const string RecoveryVariable = "VBACKUP_RECOVERING";

    private readonly IContainerEngine _engine;
    private readonly string _file;
    private readonly StepContext _step;
    private HookJournal _journal;

    private Hooks(IContainerEngine engine, string file, HookJournal journal, StepContext step) =>
        (_engine, _file, _journal, _step) = (engine, file, journal, step);

    /// <summary>The state directory that a recovery has locked while it runs these hooks. Null when the step itself runs them.</summary>
    private string? RecoveredDirectory { get; init; }

    public static IEnumerable<string> Around(Setup setup, IEnumerable<string> actions) =>
    [
        .. setup.Before.Select(script => $"before hook: {script}"),
        .. setup.ExecBefore.Select(hook => $"before hook in {hook.Container}: {hook.Command}"),
        .. actions,
        .. setup.ExecAfter.Select(hook => $"after hook in {hook.Container}: {hook.Command}"),
        .. setup.After.Select(script => $"after hook: {script}"),
    ];

    /// <summary>The first hook that fails before the work ends the step. Every hook after it runs, on every way out.</summary>
    public static async Task<T> AroundAsync<T>(
        Host host, Job job, JobPart part, StepContext step, Func<Task<T>> work, CancellationToken cancel)
    {
        var setup = part.Setup;
        if (!setup.HasHooks)
        {
            return await work();
        }

        List<HookCommand> before = [.. OnHost("before", setup.Before), .. InContainers("exec_before", setup.ExecBefore)];
        List<HookCommand> after = [.. InContainers("exec_after", setup.ExecAfter), .. OnHost("after", setup.After)];
        var journal = new HookJournal(StateFile.Format, host.Settings.BaseDirectory, host.Engine.Address, after);
        var hooks = new Hooks(host.Engine, HookJournal.PathOf(job.StateDirectory, part), journal, step);

        // If this cannot be written, no hook has run yet, and so there is nothing for the after hooks to undo.
        hooks.Record(journal);
        try
        {
            await hooks.RunBeforeHooksAsync(before, cancel);
            return await work();
        }
        finally
        {
            await hooks.RunAfterHooksAsync();
        }

        IEnumerable<HookCommand> OnHost(string key, IEnumerable<string> scripts) =>
            scripts.Select(script => new HookCommand(key, script, setup.Timeout));

        IEnumerable<HookCommand> InContainers(string key, IEnumerable<ExecHook> hooks) =>
            hooks.Select(hook => new HookCommand(key, hook.Command, hook.Timeout ?? setup.Timeout, hook.Container, hook.RunAs));
    }

    /// <summary>Runs the after hooks that a killed step has left in a journal.</summary>
    /// <returns>How many of them succeeded.</returns>
    public static async Task<int> RecoverAsync(Host host, string file, StepContext step)
    {
        if (HookJournal.Read(file) is not { } journal)
        {
            return 0;
        }

        if (!HookJournal.IsWritableOnlyByThisUser(file))
        {
            step.Fail($"the after hooks in {file} were not run, because another user can write to that file. "
                + "Run `vbackup recover` as its owner, or run them yourself and delete the file");
            return 0;
        }

        // A before hook that went on could put the app into maintenance after the after hook has taken it out.
        if (journal.RunningMark is { } mark)
        {
            await OrphanedTools.EndAsync(mark);
        }

        using var engine = host.Connect(journal.Engine);
        return await new Hooks(engine, file, journal, step) { RecoveredDirectory = host.Settings.StateDirectory }.RunAfterHooksAsync();
    }

    /// <summary>Whether this process was started by a hook that a recovery of the same <c>save_dir</c> runs.</summary>
    public static bool IsCalledByRecovery(Settings settings) =>
        Environment.GetEnvironmentVariable(RecoveryVariable) == settings.StateDirectory;

    private async Task RunBeforeHooksAsync(List<HookCommand> hooks, CancellationToken cancel)
    {
        foreach (var hook in hooks)
        {
            var mark = Guid.NewGuid().ToString();
            Record(_journal with { RunningMark = mark });
            await RunAsync(hook, await OpenShellsAsync(hook, cancel), mark, cancel);

            // A daemon that the hook has left behind is meant to stay.
            Record(_journal with { RunningMark = null });
        }
    }

    /// <summary>A hook that fails is reported, and not repeated. The others still run.</summary>
    /// <returns>How many succeeded.</returns>
    private async Task<int> RunAfterHooksAsync()
    {
        var succeeded = 0;
        var postponed = new List<HookCommand>();
        var waiting = new Queue<HookCommand>(_journal.Pending);
        while (waiting.TryPeek(out var hook))
        {
            var mark = Guid.NewGuid().ToString();
            await UpdateJournalAsync(mark);
            await _step.FollowUpAsync("clean up", async () =>
            {
                await RunAsync(hook, await OpenOrPostponeAsync(hook, postponed), mark, CancellationToken.None);
                succeeded++;
            });
            waiting.Dequeue();
        }

        await UpdateJournalAsync(runningMark: null);
        return succeeded;

        Task UpdateJournalAsync(string? runningMark) => _step.FollowUpAsync(
            "update the journal of the hooks",
            () => Task.Run(() => Record(_journal with { Pending = [.. postponed, .. waiting], RunningMark = runningMark })));
    }

    /// <summary>A hook stays in the journal if its container is down for now, as when Docker is not up yet after a power cut.</summary>
    private async Task<IReadOnlyList<ContainerShell>> OpenOrPostponeAsync(HookCommand hook, List<HookCommand> postponed)
    {
        try
        {
            return await OpenShellsAsync(hook, CancellationToken.None);
        }
        catch (BackupException error) when (RecoveredDirectory is not null || ContainerJournal.ExistsIn(Path.GetDirectoryName(_file)!))
        {
            if (await IsGoneAsync(hook.Container!))
            {
                throw new BackupException($"{hook} was not run, because the container {hook.Container} no longer exists.", error);
            }

            postponed.Add(hook);
            throw new BackupException(
                $"{hook} has yet to run: {error.Message} `vbackup recover` tries again. To give up, delete {_file}.", error);
        }
    }

    private async Task<bool> IsGoneAsync(string container)
    {
        try
        {
            return await _engine.SelectAsync(container, CancellationToken.None) is [];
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
            : await ContainerShell.OpenAsync(_engine, hook.Container, $"setup.{hook.Key}", hook.RunAs, hook.Timeout, cancel);

    private async Task RunAsync(HookCommand hook, IReadOnlyList<ContainerShell> shells, string mark, CancellationToken cancel)
    {
        _step.Progress("running hooks");
        IEnumerable<ToolCall> calls = hook.Container is null
            ? [ToolCall.Shell($"{hook}", hook.Command, _journal.WorkingDirectory, hook.Timeout)]
            : shells.Select(shell => shell.Call($"{hook}", hook.Command));
        foreach (var call in calls)
        {
            await _step.Tools.RunAsync(call.WithEnvironment((OrphanedTools.Variable, mark), (RecoveryVariable, RecoveredDirectory)), cancel);
        }
    }

    private void Record(HookJournal journal)
    {
        journal.WriteTo(_file);
        _journal = journal;
    }
}
