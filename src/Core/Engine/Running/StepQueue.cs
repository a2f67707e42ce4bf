using VBackup.Core.Engine.Locking;
using VBackup.Core.Planning.Due;
using VBackup.Core.Platform;

namespace VBackup.Core.Engine.Running;

/// <summary>
/// The steps that wait or run in this process, and the rules for which starts next. Locks keep steps from harming each
/// other; these rules only keep their order, and keep them from fighting over a disk or a link.
/// </summary>
/// <param name="overtakes">
/// Whether a run goes on with its other jobs while one of its steps takes long. The service does, and a command does
/// not.
/// </param>
internal sealed class StepQueue(int maxParallel, bool overtakes, TimeProvider clock)
{
    /// <summary>From this duration on, a backup no longer keeps short backups waiting.</summary>
    public static readonly TimeSpan LongBackup = TimeSpan.FromSeconds(30);

    private const int MostSyncsToOneDevice = 2;

    private static readonly TimeSpan SlowLocking = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan SlowWork = TimeSpan.FromSeconds(10);

    private readonly Lock _gate = new();
    private readonly List<PendingStep> _steps = [];
    private long _turns;

    /// <summary>
    /// Adds a step, unless an equal request is still waiting to run the same step. So requests do not pile up behind a
    /// long upload.
    /// </summary>
    public bool TryAdd(PendingStep step)
    {
        using var turn = _gate.EnterScope();
        var isWaiting = _steps.Exists(other => other.Run != step.Run && other.Phase != StepPhase.Working
            && other.Run.Request == step.Run.Request && other.Item.Id == step.Item.Id);
        if (!isWaiting)
        {
            _steps.Add(step);
        }

        return !isWaiting;
    }

    /// <summary>The first of a run's waiting steps that may start now. It is moved on to locking.</summary>
    public PendingStep? StartNext(QueuedRun run)
    {
        using var turn = _gate.EnterScope();
        var inFront = _steps.FindAll(step => step.Run == run && step.Phase != StepPhase.Waiting && !IsOvertaken(step));

        // Steps ask for their locks one by one, so that they get them in the order of the agenda.
        if (inFront.Count >= maxParallel || inFront.Exists(step => step.Phase == StepPhase.Locking))
        {
            return null;
        }

        var next = _steps.Find(step => step.Run == run
            && step is { Phase: StepPhase.Waiting, Postponed.HasPassed: true }
            && inFront.TrueForAll(other => Concurrency.MayOverlap(step.Item, other.Item))
            && !MustWait(step));
        next?.Enter(StepPhase.Locking, clock);
        return next;
    }

    /// <summary>Backups and drills take turns, because several at once would fight over a disk.</summary>
    public bool TryTakeTurn(PendingStep step)
    {
        using var turn = _gate.EnterScope();
        if (!step.IsSync)
        {
            step.HasTurn = IsTurnFreeFor(step);
            step.WantsTurn = !step.HasTurn;
        }

        return !step.WantsTurn;
    }

    public void BeginWork(PendingStep step)
    {
        using var turn = _gate.EnterScope();
        step.Enter(StepPhase.Working, clock);
        if (step.HasTurn)
        {
            step.Run.LastTurn = ++_turns;
        }
    }

    /// <summary>Lets a step wait again, because it has not got its turn or its locks.</summary>
    public void Postpone(PendingStep step)
    {
        using var turn = _gate.EnterScope();
        step.HasTurn = false;
        step.Postponed = new Deadline(step.WantsTurn ? TimeSpan.Zero : StepLocker.PollInterval);
        step.Enter(StepPhase.Waiting, clock);
    }

    public void Remove(PendingStep step)
    {
        using var turn = _gate.EnterScope();
        _steps.Remove(step);
    }

    private bool IsOvertaken(PendingStep step) => overtakes
        && clock.GetElapsedTime(step.PhaseBegan) >= (step.Phase == StepPhase.Locking ? SlowLocking : SlowWork);

    private bool MustWait(PendingStep step)
    {
        var earlier = _steps.TakeWhile(other => other != step);
        var begun = _steps.Where(other => other.Phase != StepPhase.Waiting);
        return earlier.Concat(begun).Any(other => GoesFirst(other, step))
            || (step.WantsTurn && !IsTurnFreeFor(step))
            || (step.IsSync && begun.Count(other => LoadsSameDevice(other, step)) >= MostSyncsToOneDevice);
    }

    /// <param name="other">A step that came earlier, or has begun.</param>
    private static bool GoesFirst(PendingStep other, PendingStep step)
    {
        if (other.IsOfSameJobAs(step))
        {
            // A sync that waits for its destination must not hold up the job's later backups.
            return other.Run == step.Run
                ? !Concurrency.MayOverlap(step.Item, other.Item)
                : other is not { IsSync: true, Phase: StepPhase.Waiting };
        }

        if (other.Run != step.Run || step.Item.Controller is not { } controller)
        {
            return false;
        }

        // A device is not woken to idle through the run's backups, and the sync that wakes it comes first.
        return other.IsSync
            ? other is { Phase: StepPhase.Waiting, Claims: null } && other.Item.Controller?.Device == controller.Device
            : other.WantsTurn || other is { HasTurn: true, IsIdle: false };
    }

    private static bool LoadsSameDevice(PendingStep other, PendingStep step) =>
        other.Run == step.Run && !other.IsIdle && other.Item.Destination == step.Item.Destination;

    /// <summary>
    /// The run that has gone longest without a turn gets the next, and among equals the earliest run.
    /// </summary>
    private bool IsTurnFreeFor(PendingStep step)
    {
        var atWork = _steps.FindAll(other => other is { HasTurn: true, IsIdle: false });
        if (!FitsBeside(atWork, step))
        {
            return false;
        }

        var asking = _steps.Where(other => other == step
            || (other.WantsTurn && FitsBeside(atWork, other))
            || (other is { IsSync: false, HasTurn: false, Phase: StepPhase.Locking } && !IsOvertaken(other)));
        return asking.MinBy(other => other.Run.LastTurn)!.Run == step.Run;
    }

    /// <summary>A disk serves one backup at a time. Only beside a long backup may there be a short one.</summary>
    private bool FitsBeside(List<PendingStep> atWork, PendingStep step) =>
        atWork.FindAll(other => other.Disks.Intersect(step.Disks).Any()) switch
        {
            [] => true,
            [var only] => !step.IsKnownToBeLong && clock.GetElapsedTime(only.PhaseBegan) >= LongBackup,
            _ => false,
        };
}
