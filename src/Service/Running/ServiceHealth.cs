using VBackup.Core.Engine.Steps;

namespace VBackup.Service.Running;

/// <summary>Tells whether the service is stuck, for <c>/health</c>.</summary>
internal sealed class ServiceHealth(AbandonedWork abandoned, TimeProvider clock)
{
    // The scheduler makes a round every few seconds.
    private static readonly TimeSpan LongestRound = TimeSpan.FromMinutes(1);

    private long _lastRound = clock.GetTimestamp();

    /// <summary>Null if all is well. It names no job and no path, because anyone may ask.</summary>
    public string? Problem
    {
        get
        {
            if (clock.GetElapsedTime(Volatile.Read(ref _lastRound)) > LongestRound)
            {
                return "the scheduler is blocked, so no job is started";
            }

            return abandoned.Exists ? "a step was given up, and is still blocked on a disk or a server" : null;
        }
    }

    public void NoteSchedulerRound() => Volatile.Write(ref _lastRound, clock.GetTimestamp());
}
