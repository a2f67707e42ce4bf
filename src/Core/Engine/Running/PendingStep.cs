using VBackup.Core.Jobs;
using VBackup.Core.Planning.Due;
using VBackup.Core.Platform;
using VBackup.Core.State.Locks;

namespace VBackup.Core.Engine.Running;

internal enum StepPhase
{
    Waiting,

    /// <summary>Finding out what the step uses, and asking for its locks.</summary>
    Locking,

    Working,
}

/// <summary>A step in the <see cref="StepQueue"/>.</summary>
internal sealed class PendingStep(QueuedRun run, AgendaItem item)
{
    // A step that has shown no progress for so many seconds is waiting for something, and loads no disk or link.
    private const int SecondsUntilIdle = 20;

    public QueuedRun Run => run;

    public AgendaItem Item => item;

    public StepPhase Phase { get; private set; }

    /// <summary>The timestamp at which the step entered its phase.</summary>
    public long PhaseBegan { get; private set; }

    public Liveness Liveness { get; } = new();

    /// <summary>What the step uses. Null until its first try has found that out.</summary>
    public IReadOnlyList<Claim>? Claims { get; set; }

    /// <summary>The disks on which the step reads or writes.</summary>
    public IReadOnlyList<string> Disks { get; set; } = [];

    /// <summary>Whether the step took long the last time that it succeeded.</summary>
    public bool IsKnownToBeLong { get; set; }

    /// <summary>Until when the step waits before it asks for its locks again.</summary>
    public Deadline Postponed { get; set; }

    /// <summary>Whether the step's last try found another backup at work.</summary>
    public bool WantsTurn { get; set; }

    public bool HasTurn { get; set; }

    /// <summary>Whether the user has been told that the step waits.</summary>
    public bool IsWaitLogged { get; set; }

    public bool IsIdle => Liveness.ChecksWithoutProgress >= SecondsUntilIdle;

    public bool IsSync => item.Kind == StepKind.Sync;

    public bool IsOfSameJobAs(PendingStep other) => item.Entry.Name == other.Item.Entry.Name;

    public void Enter(StepPhase phase, TimeProvider clock)
    {
        Phase = phase;
        PhaseBegan = clock.GetTimestamp();
    }
}
