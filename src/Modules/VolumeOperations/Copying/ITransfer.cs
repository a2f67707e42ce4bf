namespace VBackup.Modules.VolumeOperations.Copying;

/// <summary>A way to bring a volume's content into a work folder, on the same engine or another.</summary>
internal interface ITransfer
{
    /// <summary>So far.</summary>
    long BytesSent { get; }

    /// <summary>What can be done ahead, while the source is still being written.</summary>
    Task PreCopyAsync(CancellationToken cancel);

    /// <param name="isStill">Nothing writes to the source. Only then can the copy be compared with it, and it is.</param>
    Task FinishAsync(bool isStill, CancellationToken cancel);
}
