namespace VBackup.Core.Contracts.Snapshots;

/// <summary>
/// A stage or snapshot, which keeps a source as it stood while the containers were stopped or paused.
/// Its methods are called in the order in which they are declared.
/// </summary>
/// <param name="folder">
/// The copy's private folder. vbackup creates it empty, and later unmounts and deletes all that is in it.
/// </param>
public abstract class SourceCopy(string folder)
{
    public string Folder => folder;

    /// <summary>The directory in which the source's files can be read once the copy is finished.</summary>
    public abstract string Directory { get; }

    /// <summary>
    /// What the copy will make outside its folder. vbackup writes these names down before the work begins.
    /// </summary>
    public virtual IReadOnlyList<SnapshotName> Snapshots => [];

    /// <summary>Does the long part of the work, while the containers run.</summary>
    public virtual Task PrepareAsync(CancellationToken cancel) => Task.CompletedTask;

    /// <summary>
    /// Flushes data just before the containers are stopped or paused, so that they need not wait for that.
    /// </summary>
    public virtual Task CatchUpAsync(CancellationToken cancel) => Task.CompletedTask;

    /// <summary>Takes the copy, while the containers are stopped or paused.</summary>
    public abstract Task TakeAsync(CancellationToken cancel);

    /// <summary>Makes the copy readable, while the containers run again.</summary>
    public virtual Task FinishAsync(CancellationToken cancel) => Task.CompletedTask;
}
