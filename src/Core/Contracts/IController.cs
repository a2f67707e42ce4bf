namespace VBackup.Core.Contracts;

/// <summary>Knows whether the device at the other end of a sync can be used.</summary>
public interface IController
{
    /// <summary>Syncs to the same device run one after another, and share one probe.</summary>
    string Device { get; }

    /// <summary>A device that is off is a "no". Throws only when the question itself cannot be asked.</summary>
    Task<Verdict> ProbeAsync(CancellationToken cancel);
}
