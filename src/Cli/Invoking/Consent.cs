using VBackup.Cli.Output;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Platform;

namespace VBackup.Cli.Invoking;

/// <summary>For commands that show what they are about to do.</summary>
internal static class Consent
{
    /// <summary>Shows the plan in a dry run, or asks for a yes unless it has one.</summary>
    public static async Task<bool> GoesAheadAsync(Invocation invocation, StepPreview plan, string question, bool isConfirmed)
    {
        if (invocation.Get(Flags.DryRun))
        {
            Show(invocation, plan);
            return false;
        }

        return isConfirmed || await AskAsync(invocation, Text(plan), question);
    }

    /// <summary>Without a terminal, it names the flag instead.</summary>
    public static async Task<bool> AskAsync(Invocation invocation, string plan, string question)
    {
        invocation.Screen.WriteLog(Screen.CanPrompt ? plan : throw NoTerminal());
        var isConfirmed = await Prompts.ConfirmAsync(question, invocation.Cancel);
        if (!isConfirmed)
        {
            invocation.Screen.WriteLog("Nothing was changed.");
        }

        return isConfirmed;
    }

    public static UsageException NoTerminal() => new("there is no terminal to ask on. Confirm with --yes.");

    /// <summary>As the result of a dry run.</summary>
    public static void Show(Invocation invocation, StepPreview plan) =>
        invocation.Print(new { DryRun = true, Steps = new[] { plan } }, () => invocation.Screen.WriteResult(Text(plan)));

    public static string Text(StepPreview plan) => string.Join("\n    ", plan.Actions.Prepend(plan.Reason + ":"));
}
