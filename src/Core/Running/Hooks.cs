using VBackup.Core.Contracts;
using VBackup.Core.Jobs;
using VBackup.Core.Tools;

namespace VBackup.Core.Running;

/// <summary>The user's <c>before</c> and <c>after</c> commands.</summary>
internal static class Hooks
{
    /// <summary>The first failing <c>before</c> hook ends the step. Every <c>after</c> hook runs, on every way out.</summary>
    public static async Task<T> AroundAsync<T>(
        Setup setup, string workingDirectory, StepContext step, Func<Task<T>> work, CancellationToken cancel)
    {
        try
        {
            foreach (var script in setup.Before)
            {
                step.Progress("running hooks");
                await step.Tools.RunAsync(Call("before", script), cancel);
            }

            return await work();
        }
        finally
        {
            foreach (var script in setup.After)
            {
                step.Progress("running hooks");
                await step.FollowUpAsync("clean up", () => step.Tools.RunAsync(Call("after", script), CancellationToken.None));
            }
        }

        ToolCall Call(string when, string script) => ToolCall.Shell($"the {when} hook `{script}`", script, workingDirectory, setup.Timeout);
    }
}
