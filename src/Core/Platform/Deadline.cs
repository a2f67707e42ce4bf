namespace VBackup.Core.Platform;

/// <summary>A time limit that starts when it is created. Setting the system clock does not move the limit.</summary>
internal readonly struct Deadline(TimeSpan limit)
{
    private readonly long _began = TimeProvider.System.GetTimestamp();

    public TimeSpan Elapsed => TimeProvider.System.GetElapsedTime(_began);

    public TimeSpan Left => limit - Elapsed is { Ticks: > 0 } left ? left : TimeSpan.Zero;

    public bool HasPassed => Left == TimeSpan.Zero;

    /// <summary>Starts a deadline that never passes, for a caller that only measures <see cref="Elapsed"/>.</summary>
    public static Deadline Unlimited() => new(TimeSpan.MaxValue);
}
