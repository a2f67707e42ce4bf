namespace VBackup.Core.Contracts.Conditions;

/// <summary>Whether a device can be used, and for how long.</summary>
/// <param name="Lease">Null where nothing keeps it awake.</param>
internal sealed record DeviceAccess(Verdict Verdict, ILease? Lease = null)
{
    /// <summary>For a step that needs no device.</summary>
    public static DeviceAccess Granted { get; } = new(new Verdict(true, ""));

    /// <summary>How the device was found, for the message of the step that took the lease.</summary>
    public string? News { get; init; }

    /// <summary>Does the work, and cuts it short with a failure if the device goes away.</summary>
    public async Task<T> UseAsync<T>(Func<CancellationToken, Task<T>> work, CancellationToken cancel)
    {
        using var either = CancellationTokenSource.CreateLinkedTokenSource(cancel, Lease?.Lost ?? CancellationToken.None);
        try
        {
            either.Token.ThrowIfCancellationRequested();
            return await work(either.Token);
        }
        catch (OperationCanceledException error) when (either.IsCancellationRequested && !cancel.IsCancellationRequested)
        {
            throw new BackupException("the controller aborted the lease, because the device went away", error);
        }
    }
}
