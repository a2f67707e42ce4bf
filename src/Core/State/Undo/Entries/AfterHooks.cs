using VBackup.Core.Contracts.Steps;
using VBackup.Core.Platform.JsonFiles;

namespace VBackup.Core.State.Undo.Entries;

/// <summary>
/// The after hooks that a step has yet to run. They are recorded before the step's first hook starts.
/// </summary>
/// <param name="Step">
/// The step's <see cref="StepId.FileLabel"/>. One step must not replace the hooks that another still owes.
/// </param>
/// <param name="WorkingDirectory">The folder in which the commands for the host run.</param>
/// <param name="Engine">The address of the engine in whose containers the other commands run.</param>
/// <param name="Pending">In the order in which they run.</param>
internal sealed record AfterHooks(
    string Step, string WorkingDirectory, string Engine, IReadOnlyList<HookCommand> Pending)
    : UndoEntry, ISelfValidating
{
    /// <summary>
    /// The mark in the environment of the hook that is running, by which a recovery finds and ends that hook.
    /// </summary>
    public string? RunningMark { get; init; }

    bool ISelfValidating.IsSound => !Step.Contains('/') && Pending.All(hook => hook.Timeout > TimeSpan.Zero);

    public override string GetKey() => Step;
}

/// <summary>One hook, with all that is needed to run it without the job's file.</summary>
/// <param name="Key">The key of <c>setup</c> under which the hook stands, such as <c>exec_after</c>.</param>
/// <param name="Container">Null for a command on the host.</param>
internal sealed record HookCommand(
    string Key, string Command, TimeSpan Timeout, string? Container = null, string? RunAs = null)
{
    public override string ToString() => $"the {Key} hook `{Command}`";
}
