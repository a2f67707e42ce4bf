namespace VBackup.Modules.VolumeOperations.Copying;

/// <summary>A way to bring a volume's content into a work folder, on the same engine or another.</summary>
internal interface ITransfer
{
    /// <summary>The bytes that have been sent so far.</summary>
    long BytesSent { get; }

    /// <summary>Copies what can be copied ahead, while the source is still being written.</summary>
    Task PreCopyAsync(CancellationToken cancel);

    /// <param name="isStill">
    /// Whether nothing writes to the source. Only then is the copy compared with the source.
    /// </param>
    Task FinishAsync(bool isStill, CancellationToken cancel);
}
