namespace VBackup.Core.Platform;

/// <summary>A time limit that began when it was made. Setting the clock does not move it.</summary>
internal readonly struct Deadline(TimeSpan limit)
{
    private readonly long _began = TimeProvider.System.GetTimestamp();

    public TimeSpan Elapsed => TimeProvider.System.GetElapsedTime(_began);

    public TimeSpan Left => limit - Elapsed is { Ticks: > 0 } left ? left : TimeSpan.Zero;

    public bool HasPassed => Left == TimeSpan.Zero;
}
