using VBackup.Core.Containers;
using VBackup.Core.Contracts;
using VBackup.Core.Jobs;
using VBackup.Core.Tools;

namespace VBackup.Core.Running;

/// <summary>The user's commands around a step: those for the host outermost, those for containers within them.</summary>
internal sealed class Hooks(Host host, Setup setup, StepContext step)
{
    public static IEnumerable<string> Around(Setup setup, IEnumerable<string> actions) =>
    [
        .. setup.Before.Select(script => $"before hook: {script}"),
        .. setup.ExecBefore.Select(hook => $"before hook in {hook.Container}: {hook.Command}"),
        .. actions,
        .. setup.ExecAfter.Select(hook => $"after hook in {hook.Container}: {hook.Command}"),
        .. setup.After.Select(script => $"after hook: {script}"),
    ];

    /// <summary>The first hook that fails before the work ends the step. Every hook after it runs, on every way out.</summary>
    public async Task<T> AroundAsync<T>(Func<Task<T>> work, CancellationToken cancel)
    {
        try
        {
            foreach (var script in setup.Before)
            {
                await RunAsync("before", script, cancel);
            }

            foreach (var hook in setup.ExecBefore)
            {
                await RunAsync("exec_before", hook, cancel);
            }

            return await work();
        }
        finally
        {
            foreach (var hook in setup.ExecAfter)
            {
                await step.FollowUpAsync("clean up", () => RunAsync("exec_after", hook, CancellationToken.None));
            }

            foreach (var script in setup.After)
            {
                await step.FollowUpAsync("clean up", () => RunAsync("after", script, CancellationToken.None));
            }
        }
    }

    private Task<ToolResult> RunAsync(string key, string script, CancellationToken cancel)
    {
        step.Progress("running hooks");
        return step.Tools.RunAsync(
            ToolCall.Shell($"the {key} hook `{script}`", script, host.Settings.BaseDirectory, setup.Timeout), cancel);
    }

    private async Task RunAsync(string key, ExecHook hook, CancellationToken cancel)
    {
        step.Progress("running hooks");
        foreach (var shell in await ContainerShell.OpenAsync(
            host.Engine, hook.Container, $"setup.{key}", hook.RunAs, hook.Timeout ?? setup.Timeout, cancel))
        {
            await step.Tools.RunAsync(shell.Call($"the {key} hook `{hook.Command}`", hook.Command), cancel);
        }
    }
}
