using VBackup.Core.Jobs;
using VBackup.Core.Tools;

namespace VBackup.Core.Engine.Steps;

/// <summary>
/// Starts the process's <see cref="Guardian"/> when a step first needs one, and again if it has been killed.
/// </summary>
/// <param name="rescue">The command that the guardian runs. Null if the process is to have no guardian.</param>
internal sealed class GuardianKeeper(ToolCall? rescue) : IDisposable
{
    private readonly Lock _gate = new();
    private Guardian? _guardian;

    /// <summary>
    /// A recovery gets no guardian, because a recovery that crashes would start the next one for ever.
    /// </summary>
    public void Protect(StepKind work)
    {
        using var turn = _gate.EnterScope();
        if (rescue is null || work is StepKind.Recover || _guardian is { IsAlive: true })
        {
            return;
        }

        Dispose();
        _guardian = new Guardian(rescue);
    }

    public void Dispose()
    {
        _guardian?.Dispose();
        _guardian = null;
    }
}
