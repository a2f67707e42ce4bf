using VBackup.Cli.Output;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Platform;

namespace VBackup.Cli.Invoking;

/// <summary>Shows what a command is about to do, and asks the user to confirm it.</summary>
internal static class Consent
{
    /// <summary>In a dry run, shows the plan. Otherwise asks the user, unless the plan is confirmed already.</summary>
    /// <returns>Whether to carry out the plan.</returns>
    public static async Task<bool> GoesAheadAsync(
        Invocation invocation, StepPreview plan, string question, bool isConfirmed)
    {
        if (invocation.Get(Flags.DryRun))
        {
            Show(invocation, plan);
            return false;
        }

        return isConfirmed || await AskAsync(invocation, Text(plan), question);
    }

    /// <summary>
    /// Shows the plan and asks the question. Without a terminal, throws an error that names <c>--yes</c>.
    /// </summary>
    public static async Task<bool> AskAsync(Invocation invocation, string plan, string question)
    {
        if (!Screen.CanPrompt)
        {
            throw NoTerminal();
        }

        invocation.Screen.WriteLog(plan);
        var isConfirmed = await Prompts.ConfirmAsync(question, invocation.Cancel);
        if (!isConfirmed)
        {
            invocation.Screen.WriteLog("Nothing was changed.");
        }

        return isConfirmed;
    }

    public static UsageException NoTerminal() => new("there is no terminal to ask on. Confirm with --yes.");

    /// <summary>Prints the plan as the result of a dry run.</summary>
    public static void Show(Invocation invocation, StepPreview plan) =>
        invocation.Print(
            new { DryRun = true, Steps = new[] { plan } }, () => invocation.Screen.WriteResult(Text(plan)));

    public static string Text(StepPreview plan) => string.Join("\n    ", plan.Actions.Prepend(plan.Reason + ":"));
}
