namespace VBackup.Core.Contracts.Conditions;

/// <summary>Whether a device can be used, and for how long.</summary>
/// <param name="Lease">The lease that keeps the device awake, if there is one.</param>
internal sealed record DeviceAccess(Verdict Verdict, ILease? Lease = null)
{
    /// <summary>The access of a step that needs no device.</summary>
    public static DeviceAccess Granted { get; } = new(new Verdict(true, ""));

    /// <summary>
    /// The state in which the device was found. It starts the message of the step that took the lease.
    /// </summary>
    public string? News { get; init; }

    /// <summary>Does the work, and cuts it short with a failure if the device goes away.</summary>
    public async Task<T> UseAsync<T>(Func<CancellationToken, Task<T>> work, CancellationToken cancel)
    {
        var lost = Lease?.Lost ?? CancellationToken.None;
        using var cancelledOrLost = CancellationTokenSource.CreateLinkedTokenSource(cancel, lost);
        try
        {
            cancelledOrLost.Token.ThrowIfCancellationRequested();
            return await work(cancelledOrLost.Token);
        }
        catch (OperationCanceledException error)
            when (cancelledOrLost.IsCancellationRequested && !cancel.IsCancellationRequested)
        {
            throw new BackupException("the controller aborted the lease, because the device went away", error);
        }
    }
}
